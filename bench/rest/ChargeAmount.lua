local n2svcd = require "n2.n2svcd"
local charging = require "charging"

local function handler(request)
    return { json = charging.pay("DIRECT_DEBITING", request.args) }
end

return n2svcd.handler(handler, { replay_key = "reference" })
