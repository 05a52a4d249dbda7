-- scripts/GetCounters.lua: reads a subscriber's policy counters from the OCS over Sy.
local n2svcd = require "n2.n2svcd"
local diameter = require "n2.n2svcd.diameter_client"
local avp = require "tollbridge.avp"
local soap = require "tollbridge.soap"

local SY = 16777302

---@param soap_args { msisdn: string }
---@return { counter: { id: string, status: string }[] }
local function handler(soap_args)
    local answer = diameter.request("Spending-Limit", {
        { name = "SL-Request-Type", value = "INITIAL_REQUEST" },
        { name = "Subscription-Id", value = {
            { name = "Subscription-Id-Type", value = "END_USER_E164" },
            { name = "Subscription-Id-Data", value = soap_args.msisdn },
        } },
    }, true)
    if answer.result_code ~= 2001 then soap.fault { reason = "The OCS refused the request" } end

    -- The request opened a subscription. End it, or the OCS would go on sending notifications.
    diameter.request("Session-Termination", {
        { name = "Session-Id", value = answer.session_id },
        { name = "Termination-Cause", value = "DIAMETER_LOGOUT" },
    }, false, { application_id = SY })

    local counters = {}
    for i, report in ipairs(avp.all(answer, "Policy-Counter-Status-Report")) do
        counters[i] = {
            id = avp.get(report, "Policy-Counter-Identifier"),
            status = avp.get(report, "Policy-Counter-Status"),
        }
    end
    return { counter = counters }
end

return n2svcd.handler(handler)
