local test = require "tollbridge.test"
local avp = require "tollbridge.avp"
local money = require "tollbridge.money"

local OK = { answers = { { result_code = 2001 } } }
local TERMINATION_REQUEST = 3

local function reserve()
    local args = { msisdn = "15555550142", amount = "10", reference = "order-1" }
    return test.call("ReserveAmount", args, OK).response.reservation
end

test.case("a reservation is charged in parts, and the rest is released", function()
    local id = reserve()
    local run = test.call("ChargeReservation", { reservation = id, amount = "2.50", reference = "part-1" }, OK)
    test.match(run.response, { amount = "2.50", held = "7.50" })
    test.equal(money.from_unit_value(avp.get(run.requests[1], "Used-Service-Unit", "CC-Money", "Unit-Value")), "2.50")

    run = test.call("ChargeReservation", { reservation = id, amount = "7.51", reference = "part-2" })
    test.match(run.fault, { detail = { ReservationFault = { code = "ExceedsReservation" } } })
    test.match(test.call("ReleaseReservation", { reservation = id }, OK).response, { charged = "2.50" })
end)

test.case("an abandoned reservation is released", function()
    reserve()
    test.advance(899)
    test.equal(avp.get(test.advance(1, OK).requests[1], "CC-Request-Type"), TERMINATION_REQUEST)
end)

test.case("a final charge ends the reservation in one request", function()
    local id = reserve()
    local run = test.call("ChargeReservation", { reservation = id, amount = "4", reference = "last", final = true }, OK)
    test.match(run.response, { amount = "4.00", held = "0.00" })
    test.equal(avp.get(run.requests[1], "CC-Request-Type"), TERMINATION_REQUEST)
end)

test.case("a release that is refused is repeated by the gateway", function()
    local run = test.call("ReleaseReservation", { reservation = reserve() }, { answers = { { result_code = 5012 } } })
    test.match(run.fault, { detail = { ReservationFault = { code = "ReleasePending" } } })
    test.equal(avp.get(test.advance(60, OK).requests[1], "CC-Request-Type"), TERMINATION_REQUEST)
end)
