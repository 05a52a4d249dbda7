local n2svcd = require "n2.n2svcd"
local json = require "tollbridge.json"
local rest = require "n2.n2svcd.rest_agent"
local billing = require "billing"
local subscriptions = require "subscriptions"

local RETRY_EVERY = 6 * 3600
local RETRY_FOR = 3 * 86400

---@param event string
---@param subscription Subscription
---@param fields table<string, string>
local function notify(event, subscription, fields)
    fields.msisdn = subscription.msisdn
    fields.plan = subscription.plan
    rest.deliver { content = json.encode { type = event, timestamp = os.date("!%Y-%m-%dT%H:%M:%SZ"), data = fields } }
end

---@param subscription Subscription
---@param reason string
local function finish(subscription, reason)
    subscriptions.drop(subscription)
    notify("subscription.ended", subscription, { reason = reason })
end

---@param subscription Subscription
local function handler(subscription)
    if not subscriptions.is_current(subscription) then return end
    local plan = subscriptions.plans[subscription.plan]
    if not plan then return finish(subscription, "PlanWithdrawn") end

    local reference = subscription.reference .. "/renewal/" .. subscription.period
    local result, refusal = billing.charge(subscription, plan.price, reference)
    if result then
        notify("subscription.renewed", subscription, {
            reference = reference, amount = result.granted, currency = result.currency, payment = result.payment,
        })
        subscriptions.renew_later(subscription)
    elseif refusal == "Unavailable" then
        subscriptions.wake(subscription, 60)
    elseif refusal ~= "Refused" and os.time() < subscription.due + RETRY_FOR then
        subscriptions.wake(subscription, RETRY_EVERY)
    else
        finish(subscription, refusal)
    end
end

return n2svcd.handler(handler)
