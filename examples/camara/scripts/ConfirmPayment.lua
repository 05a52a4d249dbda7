local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local camara = require "camara"
local payments = require "payments"

---Takes what was prepared.
---@param request n2.RestCall
---@return n2.RestResult
local function handler(request)
    local note = payments.reserved(request)
    local amount = note.transaction.paymentAmount.chargingInformation.amount
    local result = credit.charge { reservation = note.reservation, amount = amount, final = true }
    if result.reason == "reservation_closed" or result.reason == "unknown_reservation" then
        payments.cancel(request)
        payments.conflict("cancelled")
    end
    camara.must_be_granted(result, { other = payments.ERRORS.other })
    return { code = 202 }
end

-- The bodies of two confirms may be the same. The path tells them apart.
return n2svcd.handler(handler, { replay_key = "path:paymentId" })
