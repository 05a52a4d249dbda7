-- Parlay X 2.1 AmountCharging (ETSI ES 202 391-6) as one-time credit-control events.
local diameter = require "n2.n2svcd.diameter_client"
local money = require "tollbridge.money"
local soap = require "tollbridge.soap"

---@class parlayx.ChargingInformation
---@field description string
---@field currency? string
---@field amount? string
---@field code? string

---@class parlayx.Request
---@field endUserIdentifier string
---@field charge parlayx.ChargingInformation
---@field referenceCode string

local parlayx = {}

local DEFAULT_CURRENCY = "EUR"
local CURRENCY_CODES = { EUR = 978, GBP = 826, USD = 840 } -- ISO 4217

local TEXTS = {
    SVC0002 = "Invalid input value for message part %1",
    SVC0004 = "No valid addresses provided in message part %1",
    SVC0007 = "Invalid charging information",
    SVC0270 = "Charging operation failed, the charge was not applied.",
    POL0001 = "A policy error occurred. Error code is %1",
}

---@param code "Client"|"Server"
---@param id string One of the keys of TEXTS.
---@param variable? string|integer
local function fail(code, id, variable)
    local exception = id:match("^POL") and "PolicyException" or "ServiceException"
    soap.fault {
        code = code,
        reason = id .. ": " .. TEXTS[id]:gsub("%%1", variable or ""),
        detail = { [exception] = { messageId = id, text = TEXTS[id], variables = { variable } } },
    }
end

---@param charge parlayx.ChargingInformation
---@return n2.Avp
local function cc_money(charge)
    local currency = CURRENCY_CODES[charge.currency or DEFAULT_CURRENCY]
    if not currency or not money.parse(charge.amount) or money.compare(charge.amount, 0) <= 0 then
        fail("Client", "SVC0007")
    end
    return { name = "CC-Money", value = {
        { name = "Unit-Value", value = money.to_unit_value(charge.amount) },
        { name = "Currency-Code", value = currency },
    } }
end

---Returns only if the charging system has moved the money.
---@param action "DIRECT_DEBITING"|"REFUND_ACCOUNT"
---@param request parlayx.Request
function parlayx.pay(action, request)
    local msisdn = request.endUserIdentifier:match("^tel:%+?(%d+)$")
    if not msisdn then fail("Client", "SVC0002", "endUserIdentifier") end

    -- A Diameter error is left uncaught: SVC0270 would claim that nothing was charged, which a timeout does not show.
    local result = diameter.request("Credit-Control", {
        { name = "Service-Context-Id", value = "32274@3gpp.org" },
        { name = "CC-Request-Type", value = "EVENT_REQUEST" },
        { name = "CC-Request-Number", value = 0 },
        { name = "Requested-Action", value = action },
        { name = "CC-Correlation-Id", value = request.referenceCode },
        { name = "Subscription-Id", value = {
            { name = "Subscription-Id-Type", value = "END_USER_E164" },
            { name = "Subscription-Id-Data", value = msisdn },
        } },
        { name = "Requested-Service-Unit", value = { cc_money(request.charge) } },
    }, true).result_code

    if result == 5030 then fail("Client", "SVC0004", "endUserIdentifier") end
    if result == 4010 or result == 4012 then fail("Client", "POL0001", result) end
    if result ~= 2001 then fail("Server", "SVC0270") end
end

return parlayx
