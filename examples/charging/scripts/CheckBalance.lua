local n2svcd = require "n2.n2svcd"
local charging = require "charging"

---@class Subscriber
---@field msisdn string
---@field amount? xsd.decimal What the balance should cover.

---@class Balance
---@field balance? xsd.decimal
---@field currency string
---@field enoughCredit? boolean Left out if the charging system did not say.

---Tells a subscriber's balance.
---@param soap_args Subscriber
---@return Balance
local function handler(soap_args)
    local result = charging.event("CHECK_BALANCE", soap_args.msisdn, soap_args.amount)
    local balance, currency = charging.balance(result)
    return { balance = balance, currency = currency or charging.CURRENCY, enoughCredit = result.enough_credit }
end

return n2svcd.handler(handler)
