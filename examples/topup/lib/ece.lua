-- Top-ups and balance queries in the form of Oracle's Elastic Charging Engine.
local avp = require "tollbridge.avp"
local credit = require "tollbridge.credit"
local diameter = require "n2.n2svcd.diameter_client"
local money = require "tollbridge.money"
local soap = require "tollbridge.soap"

---@class TopUpFault: tollbridge.Fault
---@field code "InvalidRequest"|"UnknownSubscriber"|"OverLimit"|"Refused"

-- ELEMENT is the id of the balance that holds the currency. TOP_UP and BALANCE_QUERY are Oracle's Requested-Actions.
local ece = { CURRENCY = "EUR", ELEMENT = 978, TOP_UP = 4, BALANCE_QUERY = 5 }

---Ends the request with a fault, after which nothing has moved.
---@param code "InvalidRequest"|"UnknownSubscriber"|"OverLimit"|"Refused"
---@param reason string
function ece.refuse(code, reason)
    local side = code == "Refused" and "Server" or "Client"
    soap.fault { code = side, reason = reason, detail = { TopUpFault = { code = code } } }
end

---@param text string
---@return string
function ece.msisdn(text)
    return credit.msisdn(text) or ece.refuse("InvalidRequest", "The msisdn is not a number of up to 15 digits")
end

---@class Event
---@field action integer
---@field msisdn string
---@field service n2.Avp What goes into Multiple-Services-Credit-Control.
---@field payment n2.Payment|false

---Sends one event, and gives the balance after it.
---@param event Event
---@return string|nil balance Nil if the charging system did not say.
---@return string session_id
function ece.send(event)
    local is_sent, answer = pcall(diameter.request, "Credit-Control", {
        { name = "Service-Context-Id", value = "32274@3gpp.org" },
        { name = "CC-Request-Type", value = "EVENT_REQUEST" },
        { name = "CC-Request-Number", value = 0 },
        { name = "Requested-Action", value = event.action },
        { name = "Subscription-Id", value = {
            { name = "Subscription-Id-Type", value = "END_USER_E164" },
            { name = "Subscription-Id-Data", value = event.msisdn },
        } },
        { name = "Multiple-Services-Credit-Control", value = { event.service } },
    }, true, { payment = event.payment })
    if not is_sent then
        local reason = tostring(answer):match("diameter: over_limit: (.*)")
        if reason then ece.refuse("OverLimit", reason) end
        error(answer, 0) -- the gateway's own fault says whether money may have moved
    end

    local service = avp.get(answer, "Multiple-Services-Credit-Control")
    local code = answer.result_code == 2001 and avp.get(service, "Result-Code") or answer.result_code
    if answer.outcome_unknown or math.floor(code / 1000) == 3 then error("the charging system gave no verdict") end
    if code == 5030 then ece.refuse("UnknownSubscriber", "The subscriber is not known") end
    if math.floor(code / 1000) ~= 2 then ece.refuse("Refused", "The charging system refused the request") end

    for _, element in ipairs(avp.all(service, "ORA-Balance-Element")) do
        if avp.get(element, "ORA-Balance-Element-Id") == ece.ELEMENT then
            return money.from_unit_value(avp.get(element, "Unit-Value"), 2), answer.session_id
        end
    end
    return nil, answer.session_id
end

return ece
