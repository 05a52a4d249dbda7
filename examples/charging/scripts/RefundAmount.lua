local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local soap = require "tollbridge.soap"
local charging = require "charging"

---@class Refund: Payment
---@field chargeReference? string The reference of the charge to refund. Without it, the oldest charges are refunded.

---@class RefundFault: tollbridge.Fault
---@field code "UnknownCharge"|"ExceedsCharge"

---@param code "UnknownCharge"|"ExceedsCharge"
---@param reason string
local function refuse(code, reason)
    soap.fault { code = "Client", reason = reason, detail = { RefundFault = { code = code } } }
end

---Finds this caller's charge in the payment history.
---@param refund Refund
---@return string payment
local function find_charge(refund)
    local msisdn, newest = credit.msisdn(refund.msisdn), nil
    for _, operation in ipairs { "ChargeAmount", "ChargeReservation" } do
        for _, row in ipairs(credit.payments { operation = operation, key = refund.chargeReference }) do
            local may_be_paid = row.state == "done" or row.state == "unknown"
            if may_be_paid and row.action ~= "refund" and row.subscriber == msisdn then newest = row.id end
        end
        if newest then return newest end
    end
    refuse("UnknownCharge", "This subscriber has no such charge")
    return ""
end

---Gives an amount back to a subscriber's balance, up to what this caller has charged.
---@param soap_args Refund
---@return Receipt
local function handler(soap_args)
    if (soap_args.chargeReference or "") == "" then
        return charging.pay("REFUND_ACCOUNT", soap_args)
    end
    local result = credit.refund(charging.order {
        payment = find_charge(soap_args), amount = soap_args.amount, reference = soap_args.reference,
    })
    if result.reason == "exceeds_payment" then
        refuse("ExceedsCharge", "The amount is more than is left of the charge")
    elseif result.status == "refused" or result.status == "not_taken" then
        charging.refuse(result)
    end
    return charging.receipt("REFUND_ACCOUNT", soap_args, result)
end

-- A retry with the same reference gets the first answer and moves no money.
return n2svcd.handler(handler, { replay_key = "reference" })
