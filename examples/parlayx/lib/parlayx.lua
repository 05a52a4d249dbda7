-- Parlay X 2.1 AmountCharging and ReserveAmountCharging (ETSI ES 202 391-6) as credit control.
local n2svcd = require "n2.n2svcd"
local soap = require "tollbridge.soap"

---@class parlayx.ChargingInformation
---@field description string
---@field currency? string
---@field amount? string
---@field code? string

---@class parlayx.Request
---@field endUserIdentifier string
---@field charge parlayx.ChargingInformation
---@field referenceCode? string

---@class parlayx.ReservationRequest
---@field reservationIdentifier string
---@field charge? parlayx.ChargingInformation
---@field referenceCode? string

local parlayx = {}

local DEFAULT_CURRENCY = "EUR"

local TEXTS = {
    SVC0001 = "A service error occurred. Error code is %1",
    SVC0002 = "Invalid input value for message part %1",
    SVC0004 = "No valid addresses provided in message part %1",
    SVC0007 = "Invalid charging information",
    SVC0270 = "Charging operation failed, the charge was not applied.",
    POL0001 = "A policy error occurred. Error code is %1",
}

---@param code "Client"|"Server"
---@param id string One of the keys of TEXTS.
---@param variable? string|integer
---@param after_payment? boolean
local function fail(code, id, variable, after_payment)
    local exception = id:match("^POL") and "PolicyException" or "ServiceException"
    soap.fault {
        code = code,
        reason = id .. ": " .. TEXTS[id]:gsub("%%1", variable or ""),
        detail = { [exception] = { messageId = id, text = TEXTS[id], variables = { variable } } },
        after_payment = after_payment,
    }
end

---Returns a result only if exactly the amount has moved.
---An unknown outcome is left uncaught: SVC0270 would claim that nothing was charged.
---@param result tollbridge.credit.Result
---@return tollbridge.credit.Result
local function exactly(result)
    if result.status == "granted" or result.status == "partial" then
        -- The response has no amount, so it cannot tell of any other than the one that was asked for.
        if result.granted == result.requested then return result end
        fail("Server", "SVC0001", string.format("%s %s moved in place of %s",
            result.granted, result.currency, result.requested), true)
    end

    local reason = result.reason
    if result.field == "msisdn" then fail("Client", "SVC0002", "endUserIdentifier") end
    if reason == "unknown_reservation" or reason == "reservation_closed" then
        fail("Client", "SVC0002", "reservationIdentifier")
    end
    if reason == "invalid" or reason == "exceeds_reservation" then fail("Client", "SVC0007") end
    if reason == "unknown_subscriber" then fail("Client", "SVC0004", "endUserIdentifier") end
    if reason == "barred" then fail("Client", "POL0001", 4010) end
    if reason == "insufficient_funds" then fail("Client", "POL0001", 4012) end
    if reason == "in_doubt" then fail("Server", "SVC0001", result.message) end
    if result.message then n2svcd.warning("%s", result.message) end
    fail("Server", "SVC0270")
    return result
end

---@param move fun(order: tollbridge.credit.Order): tollbridge.credit.Result credit.debit, refund or reserve.
---@param request parlayx.Request
---@return tollbridge.credit.Result
function parlayx.pay(move, request)
    local msisdn = request.endUserIdentifier:match("^tel:(.*)$")
    if not msisdn then fail("Client", "SVC0002", "endUserIdentifier") end
    return exactly(move {
        msisdn = msisdn,
        amount = request.charge.amount,
        currency = request.charge.currency or DEFAULT_CURRENCY,
        reference = request.referenceCode,
        service_context = "32274@3gpp.org",
    })
end

---@param step fun(change: tollbridge.credit.Change): tollbridge.credit.Result credit.extend, charge or release.
---@param request parlayx.ReservationRequest
---@param final? "if_all" For a charge.
function parlayx.change(step, request, final)
    local charge = request.charge or {}
    exactly(step {
        reservation = request.reservationIdentifier,
        amount = charge.amount,
        currency = charge.currency,
        reference = request.referenceCode,
        final = final,
    })
end

return parlayx
