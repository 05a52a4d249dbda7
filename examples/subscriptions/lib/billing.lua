-- Takes the payments of subscriptions. The cap for each subscriber is a limit in n2svcd.xml.
local credit = require "tollbridge.credit"

local billing = { CURRENCY = "EUR" }

---@alias Refusal "OverCap"|"InsufficientFunds"|"Refused"|"Unavailable"

---@type table<string, Refusal>
local REFUSALS = { over_limit = "OverCap", insufficient_funds = "InsufficientFunds", unavailable = "Unavailable" }

---Debits an amount. An unknown outcome raises an error.
---@param subscription Subscription
---@param amount string
---@param reference string
---@return tollbridge.credit.Result|nil result
---@return Refusal|nil refusal Why nothing was taken.
function billing.charge(subscription, amount, reference)
    local result = credit.debit {
        msisdn = subscription.msisdn, amount = amount, currency = billing.CURRENCY, reference = reference,
    }
    if result.status == "granted" then return result end
    if result.status == "partial" then
        error("a part was taken, and could not be given back") -- the gateway then lists it for the operator
    end
    return nil, REFUSALS[result.reason] or "Refused"
end

return billing
