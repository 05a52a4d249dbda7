local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local reservations = require "reservations"

---@class ReservedPayment
---@field reservation string
---@field amount xsd.decimal
---@field reference string The caller's own id for this charge.
---@field final? boolean Ends the reservation with this charge, and gives back the rest.

---@class ReservedReceipt
---@field reference string
---@field amount xsd.decimal
---@field held? xsd.decimal What the reservation still holds.
---@field currency string
---@field sessionId string

---Takes all or a part of what a reservation holds. A charge that takes all of it ends the reservation.
---@param soap_args ReservedPayment
---@return ReservedReceipt
local function handler(soap_args)
    local result = reservations.granted(credit.charge {
        reservation = soap_args.reservation, amount = soap_args.amount, reference = soap_args.reference,
        final = soap_args.final or "if_all",
    })
    local receipt = {
        reference = soap_args.reference,
        amount = result.granted,
        held = result.held,
        currency = result.currency,
        sessionId = result.session_id,
    }
    n2svcd.write_edr(SCRIPT_NAME, { msisdn = result.msisdn, receipt = receipt })
    return receipt
end

return n2svcd.handler(handler, { replay_key = "reference" })
