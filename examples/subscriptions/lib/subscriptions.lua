-- The stored subscriptions, their plans, and the faults that callers get.
local credit = require "tollbridge.credit"
local data = require "tollbridge.data"
local soap = require "tollbridge.soap"
local store = require "tollbridge.store"
local timer = require "tollbridge.timer"

---@class SubscriptionFault: tollbridge.Fault
---@field code "InvalidRequest"|"AlreadySubscribed"|"OverCap"|"InsufficientFunds"|"Refused"|"PartlyDone"
---@field amount? xsd.decimal With PartlyDone, what has moved.

---@class Subscription
---@field id string
---@field msisdn string
---@field plan string
---@field reference string That of the call that began it.
---@field period integer 0 for the first payment, and then the number of the renewal.
---@field due number When the period begins.

local subscriptions = {}

subscriptions.plans = data.load("plans.csv", {
    key = "plan", columns = { plan = "text", price = "money", days = "digits" },
})

---Ends the request with a Client fault.
---@param code string
---@param reason string
function subscriptions.refuse(code, reason)
    soap.fault { code = "Client", reason = reason, detail = { SubscriptionFault = { code = code } } }
end

---Describes the subscription that a request is about.
---@param soap_args { msisdn: string, plan: string, reference: string }
---@param user? string
---@return Subscription
function subscriptions.describe(soap_args, user)
    local msisdn = credit.msisdn(soap_args.msisdn)
    if not msisdn then subscriptions.refuse("InvalidRequest", "The msisdn is not a number of up to 15 digits") end
    return {
        id = string.format("subscription/%s/%q/%s", msisdn, user or "", soap_args.plan),
        msisdn = msisdn, plan = soap_args.plan, reference = soap_args.reference, period = 0, due = os.time(),
    }
end

---A subscription ends when the operator reverses its first payment.
---@param reference string
---@return boolean
local function was_reversed(reference)
    for _, row in ipairs(credit.payments { operation = "Subscribe", key = reference }) do
        if row.state == "reversed" then return true end
    end
    return false
end

---Takes the subscription's place. Of two calls that race, only one gets it.
---@param subscription Subscription
---@return boolean
function subscriptions.claim(subscription)
    local function take(from)
        return store.update(subscription.id, function(holder)
            if holder == nil or holder == from then return subscription.reference end
            return holder
        end)
    end
    local holder = take(nil)
    if holder ~= subscription.reference and was_reversed(holder) then holder = take(holder) end
    return holder == subscription.reference
end

---@param subscription Subscription
---@return boolean
function subscriptions.is_current(subscription)
    return store.get(subscription.id) == subscription.reference and not was_reversed(subscription.reference)
end

---Gives the place up, unless a newer subscription has it.
---@param subscription Subscription
function subscriptions.drop(subscription)
    store.update(subscription.id, function(holder)
        if holder ~= subscription.reference then return holder end
    end)
end

---Sets the timer for the period after the one that was just paid.
---@param subscription Subscription
---@return number due
function subscriptions.renew_later(subscription)
    local seconds = tonumber(subscriptions.plans[subscription.plan].days) * 86400
    subscription.period = subscription.period + 1
    subscription.due = os.time() + seconds
    subscriptions.wake(subscription, seconds)
    return subscription.due
end

---Each subscription has a timer of its own, so a slow call for an old one cannot replace that of a new one.
---@param subscription Subscription
---@param seconds number
function subscriptions.wake(subscription, seconds)
    timer.set(subscription.id .. "/" .. subscription.reference, seconds, "Renew", subscription)
end

return subscriptions
