-- peers/Spending-Status-Notification-Request.lua: records a change of policy counters that the OCS reports over Sy.
local n2svcd = require "n2.n2svcd"
local avp = require "tollbridge.avp"

---@param request n2.PeerRequest
---@return n2.PeerAnswer
local function handler(request)
    for _, report in ipairs(avp.all(request, "Policy-Counter-Status-Report")) do
        n2svcd.write_edr("CounterChanged", {
            session_id = request.session_id,
            id = avp.get(report, "Policy-Counter-Identifier"),
            status = avp.get(report, "Policy-Counter-Status"),
        })
    end
    return { result_code = 2001 }
end

return n2svcd.handler(handler)
