local n2svcd = require "n2.n2svcd"
local payments = require "payments"

---@param request n2.RestCall
---@return n2.RestResult
local function handler(request)
    return { json = payments.json(payments.get(request)) }
end

return n2svcd.handler(handler)
