local n2svcd = require "n2.n2svcd"
local ece = require "ece"

local SUMMARY = 1

---Tells a subscriber's balance.
---@param soap_args { msisdn: string }
---@return { balance?: xsd.decimal, currency: string }
local function handler(soap_args)
    local balance = ece.send {
        action = ece.BALANCE_QUERY,
        msisdn = ece.msisdn(soap_args.msisdn),
        service = { name = "ORA-Balance-Query-Mode", value = SUMMARY },
        payment = false,
    }
    return { balance = balance, currency = ece.CURRENCY }
end

return n2svcd.handler(handler)
