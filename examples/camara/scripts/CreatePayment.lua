local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local camara = require "camara"
local payments = require "payments"

---Takes a payment in one step.
---@param request n2.RestCall
---@return n2.RestResult
local function handler(request)
    local transaction, order = payments.read(request)
    local result = credit.debit(order)
    camara.must_be_granted(result, payments.ERRORS)
    camara.note(request, "payment/" .. result.payment, function() return { transaction = transaction } end)
    return payments.created(payments.find(request, result.payment))
end

-- CAMARA lets a caller leave clientCorrelator out. Each retry of such a request pays again.
return n2svcd.handler(handler, { replay_key = "amountTransaction.clientCorrelator", key_optional = true })
