local n2svcd = require "n2.n2svcd"
local store = require "tollbridge.store"
local timer = require "tollbridge.timer"
local subscriptions = require "subscriptions"

---Stops the renewals. One that is running at this moment is still charged, and can be refunded.
---@param soap_args { msisdn: string, plan: string, reference: string }
---@param request tollbridge.Request
---@return { wasSubscribed: boolean }
local function handler(soap_args, request)
    local subscription = subscriptions.describe(soap_args, request.user)
    local holder = store.get(subscription.id)
    if holder then
        subscription.reference = holder
        subscriptions.drop(subscription)
        timer.cancel(subscription.id .. "/" .. holder)
    end
    return { wasSubscribed = holder ~= nil }
end

-- Without a key, a late retry could end a newer subscription.
return n2svcd.handler(handler, { replay_key = "reference" })
