local n2svcd = require "n2.n2svcd"
local charging = require "charging"

---@class Subscriber
---@field msisdn string

---@class Balance
---@field balance? xsd.decimal
---@field currency string

---Tells a subscriber's balance.
---@param soap_args Subscriber
---@return Balance
local function handler(soap_args)
    local answer = charging.event("CHECK_BALANCE", soap_args.msisdn)
    return { balance = charging.balance(answer), currency = charging.CURRENCY }
end

return n2svcd.handler(handler)
