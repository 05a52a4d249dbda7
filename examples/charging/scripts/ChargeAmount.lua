local n2svcd = require "n2.n2svcd"
local charging = require "charging"

---Takes an amount from a subscriber's balance.
---@param soap_args Payment
---@return Receipt
local function handler(soap_args)
    return charging.pay("DIRECT_DEBITING", soap_args)
end

-- A retry with the same reference gets the first answer and moves no money.
return n2svcd.handler(handler, { replay_key = "reference" })
