-- Charges within a monthly cap for each subscriber.
local credit = require "tollbridge.credit"
local money = require "tollbridge.money"
local store = require "tollbridge.store"

local billing = { CURRENCY = "EUR", MONTHLY_CAP = "20.00" }

local LONGER_THAN_A_MONTH = 32 * 86400

---Counts an amount in a month, unless that would pass the cap. Each entry counts once, however often its call runs.
---@param month string
---@param entry string
---@param amount? string Nil takes the entry out.
---@return boolean counted
local function count(month, entry, amount)
    local spent = store.update(month, function(entries)
        entries = entries or {}
        entries[entry] = amount
        local total = "0"
        for _, each in pairs(entries) do
            total = money.add(total, each)
        end
        if money.compare(total, billing.MONTHLY_CAP) > 0 then entries[entry] = nil end
        return entries
    end, LONGER_THAN_A_MONTH)
    return spent[entry] ~= nil
end

---@alias Refusal "OverCap"|"InsufficientFunds"|"Refused"|"Unavailable"

---Debits an amount. An unknown outcome raises an error, so its amount stays counted.
---@param subscription Subscription
---@param amount string
---@param reference string
---@return tollbridge.credit.Result|nil result
---@return Refusal|nil refusal Why nothing was taken.
function billing.charge(subscription, amount, reference)
    local month = "spent/" .. subscription.msisdn .. os.date("!/%Y-%m")
    local entry = subscription.id .. "/" .. reference
    if not count(month, entry, amount) then return nil, "OverCap" end

    local result = credit.debit {
        msisdn = subscription.msisdn, amount = amount, currency = billing.CURRENCY, reference = reference,
    }
    if result.status == "granted" then return result end
    if result.status == "partial" then
        error("a part was taken, and could not be given back") -- the gateway then lists it for the operator
    end

    count(month, entry, nil)
    if result.reason == "unavailable" then return nil, "Unavailable" end
    return nil, result.reason == "insufficient_funds" and "InsufficientFunds" or "Refused"
end

return billing
