local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local money = require "tollbridge.money"
local payments = require "payments"

---Gives back what was prepared. If the charging system refuses, the gateway asks it again by itself.
---@param request n2.RestCall
---@return n2.RestResult
local function handler(request)
    local result = credit.release { reservation = payments.reserved(request).reservation }
    if result.reason == "unavailable" then error(result.message) end
    -- A confirm may have come in between.
    if not result.charged then payments.conflict("processing") end
    if money.compare(result.charged, 0) > 0 then payments.conflict("succeeded") end
    payments.cancel(request)
    return { code = 202 }
end

return n2svcd.handler(handler)
