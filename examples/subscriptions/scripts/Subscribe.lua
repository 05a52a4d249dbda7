local n2svcd = require "n2.n2svcd"
local billing = require "billing"
local subscriptions = require "subscriptions"

---Takes the first payment of a plan, and renews it from then on.
---@param soap_args { msisdn: string, plan: string, reference: string }
---@param request tollbridge.Request
---@return { amount: xsd.decimal, currency: string, payment?: string, renews: xsd.dateTime }
local function handler(soap_args, request)
    local subscription = subscriptions.describe(soap_args, request.user)
    local plan = subscriptions.plans[soap_args.plan]
    if not plan then subscriptions.refuse("InvalidRequest", "There is no such plan") end
    if not subscriptions.claim(subscription) then
        subscriptions.refuse("AlreadySubscribed", "The subscriber has this plan already")
    end

    local result, refusal = billing.charge(subscription, plan.price, soap_args.reference)
    if not result then
        subscriptions.drop(subscription)
        if refusal == "Unavailable" then error("the charging system is unavailable") end
        subscriptions.refuse(refusal, "The first payment was not taken")
    end

    local renews = os.date("!%Y-%m-%dT%H:%M:%SZ", subscriptions.renew_later(subscription))
    return { amount = result.granted, currency = result.currency, payment = result.payment, renews = renews }
end

return n2svcd.handler(handler, { replay_key = "reference" })
