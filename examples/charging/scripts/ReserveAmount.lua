local n2svcd = require "n2.n2svcd"
local credit = require "tollbridge.credit"
local charging = require "charging"
local reservations = require "reservations"

---@class Reserved
---@field reservation string The id for ChargeReservation and ReleaseReservation.
---@field reference string
---@field amount xsd.decimal
---@field currency string
---@field sessionId string

---Holds an amount of a subscriber's balance. If it goes unused for 15 minutes, the gateway releases it.
---@param soap_args Payment
---@return Reserved
local function handler(soap_args)
    local result = reservations.granted(credit.reserve(charging.order {
        msisdn = soap_args.msisdn, amount = soap_args.amount, reference = soap_args.reference, lifetime = 900,
    }))
    return {
        reservation = result.reservation,
        reference = soap_args.reference,
        amount = result.granted,
        currency = result.currency,
        sessionId = result.session_id,
    }
end

return n2svcd.handler(handler, { replay_key = "reference" })
