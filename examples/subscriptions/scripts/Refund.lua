local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local soap = require "tollbridge.soap"
local subscriptions = require "subscriptions"

---Gives back all or a part of a payment. Its refunds together never exceed it.
---@param soap_args { payment: string, amount?: xsd.decimal, reference: string }
---@return { amount: xsd.decimal, currency: string }
local function handler(soap_args)
    local result = credit.refund {
        payment = soap_args.payment, amount = soap_args.amount, reference = soap_args.reference,
    }
    if result.status == "partial" then
        local detail = { SubscriptionFault = { code = "PartlyDone", amount = result.granted } }
        soap.fault { reason = "Only a part was refunded", detail = detail, after_payment = true }
    elseif result.reason == "unavailable" then
        error(result.message) -- the gateway's own fault says that nothing was done
    elseif result.reason == "in_doubt" then
        soap.fault { reason = "It is not yet known whether the payment was taken. Send this refund again later" }
    elseif result.status == "not_taken" then
        subscriptions.refuse("InvalidRequest", result.message)
    elseif result.status == "refused" then
        subscriptions.refuse("Refused", "The charging system refused the refund")
    end
    return { amount = result.granted, currency = result.currency }
end

return n2svcd.handler(handler, { replay_key = "reference" })
