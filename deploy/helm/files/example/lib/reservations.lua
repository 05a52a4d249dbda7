-- What the handlers of reservations share.
local soap = require "tollbridge.soap"
local charging = require "charging"

---@class ReservationFault: tollbridge.Fault
---@field code "UnknownReservation"|"ReservationClosed"|"ExceedsReservation"|"AwaitingSettlement"|"ReleasePending"

local reservations = {}

local FAULTS = {
    unknown_reservation = { "Client", "UnknownReservation", "The reservation is not known" },
    reservation_closed = { "Client", "ReservationClosed", "The reservation has ended" },
    exceeds_reservation = { "Client", "ExceedsReservation", "The amount is more than the reservation holds" },
    in_doubt = { "Server", "AwaitingSettlement", "This request was not sent: an earlier one has an unknown outcome" },
}

---Returns a result that was granted, and ends the request with a fault for any other.
---@param result tollbridge.credit.Result
---@return tollbridge.credit.Result
function reservations.granted(result)
    local fault = FAULTS[result.reason]
    if fault then
        soap.fault { code = fault[1], reason = fault[3], detail = { ReservationFault = { code = fault[2] } } }
    elseif result.status ~= "granted" then
        charging.refuse(result)
    end
    return result
end

---Like granted, for a release. One that is refused still ends the reservation, and the gateway repeats it.
---@param result tollbridge.credit.Result
---@return tollbridge.credit.Result
function reservations.released(result)
    if result.status == "refused" then
        soap.fault {
            reason = "The charging system still holds the money. The gateway will ask it again",
            detail = { ReservationFault = { code = "ReleasePending" } },
        }
    end
    return reservations.granted(result)
end

return reservations
