local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local camara = require "camara"
local payments = require "payments"
local refunds = require "refunds"
local shapes = require "shapes"

local NOT_PAID = { 422, "CARRIER_BILLING_REFUND.INVALID_PAYMENT_STATUS", "The payment has not succeeded" }

local ERRORS = {
    unknown_payment = NOT_PAID,
    in_doubt = NOT_PAID,
    exceeds_payment = { 422, "CARRIER_BILLING_REFUND.UNAUTHORIZED_AMOUNT", "Not so much is left of the payment" },
    other = { 403, "CARRIER_BILLING_REFUND.REFUND_DENIED", "The refund was denied" },
}

---Gives back a part of a payment, or all that is left of it.
---@param request n2.RestCall
---@return n2.RestResult
local function handler(request)
    local shape = shapes.Refund[request.args.type or ""]
    if not shape then camara.fail(400, "INVALID_ARGUMENT", "/type must be total or partial") end
    local body, payment = shapes.read(shape, request), payments.get(request)
    if not payment.row then camara.fail(unpack(NOT_PAID)) end

    local part = body.amountTransaction.refundAmount.chargingInformation or {}
    local result = credit.refund {
        payment = payment.row.id, amount = part.amount, currency = part.currency,
        reference = body.amountTransaction.referenceCode,
    }
    camara.must_be_granted(result, ERRORS)
    camara.note(request, "refund/" .. result.payment, function() return body end)
    local refund = refunds.of(request, payment, result.payment)[1]
    return { code = 201, http_headers = { Location = request.path .. "/" .. refund.id }, json = refunds.json(refund) }
end

return n2svcd.handler(handler, {
    replay_key = "path:paymentId, amountTransaction.clientCorrelator", key_optional = true,
})
