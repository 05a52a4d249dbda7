local n2svcd = require "n2.n2svcd"
local camara = require "camara"
local payments = require "payments"
local refunds = require "refunds"

---@param request n2.RestCall
---@return n2.RestResult
local function handler(request)
    local refund = refunds.of(request, payments.get(request), request.params.refundId)[1]
    if not refund then camara.fail(404, "NOT_FOUND", "There is no such refund") end
    return { json = refunds.json(refund) }
end

return n2svcd.handler(handler)
