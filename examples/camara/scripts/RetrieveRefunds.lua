local n2svcd = require "n2.n2svcd"
local lists = require "lists"
local payments = require "payments"
local refunds = require "refunds"

---@param request n2.RestCall
---@return n2.RestResult
local function handler(request)
    local query = lists.read(request, "refund", "CARRIER_BILLING_REFUND")
    local all = refunds.of(request, payments.get(request))
    return lists.page(query, all, function(refund) return refund.body.amountTransaction.refundAmount end, refunds.json)
end

return n2svcd.handler(handler)
