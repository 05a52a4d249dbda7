local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local crypto = require "tollbridge.crypto"
local camara = require "camara"
local payments = require "payments"

-- A hold has no row in the history, so the list of payments finds the newest ones in a note.
local LISTED = 500

---Holds the amount of a payment.
---@param request n2.RestCall
---@return n2.RestResult
local function handler(request)
    local transaction, order = payments.read(request)
    order.lifetime = payments.LIFETIME
    local id, now = crypto.uuid(), os.time()
    local result = credit.reserve(order)
    camara.must_be_granted(result, payments.ERRORS)

    local note = { transaction = transaction, reservation = result.reservation, created = now }
    camara.note(request, "payment/" .. id, function() return note end)
    camara.note(request, "prepared", function(ids) return { id, unpack(ids or {}, 1, LISTED - 1) } end)
    return payments.created { id = id, status = "reserved", created = now, note = note }
end

return n2svcd.handler(handler, { replay_key = "amountTransaction.clientCorrelator", key_optional = true })
