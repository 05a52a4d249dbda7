local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local json = require "tollbridge.json"
local payments = require "payments"

---Tells how much of a payment can still be refunded.
---@param request n2.RestCall
---@return n2.RestResult
local function handler(request)
    local payment = payments.get(request)
    local left = payment.row and credit.payments { id = payment.row.id }[1].left
    local currency = payment.note.transaction.paymentAmount.chargingInformation.currency
    return { json = { amount = json.number(left or "0"), currency = currency } }
end

return n2svcd.handler(handler)
