local test = require "tollbridge.test"
local avp = require "tollbridge.avp"

local function request(identifier)
    return {
        endUserIdentifier = identifier,
        charge = { description = "A ringtone", currency = "GBP", amount = "0.99" },
        referenceCode = "order-1",
    }
end

test.case("a charge keeps its digits and its currency", function()
    local run = test.call("chargeAmount", request("tel:+15555550142"), { answers = { { result_code = 2001 } } })
    test.equal(run.response, {})
    local cc_money = avp.get(run.requests[1], "Requested-Service-Unit", "CC-Money")
    test.equal(avp.get(cc_money, "Unit-Value", "Value-Digits"), 99)
    test.equal(avp.get(cc_money, "Unit-Value", "Exponent"), -2)
    test.equal(avp.get(cc_money, "Currency-Code"), 826)
end)

test.case("short funds are a PolicyException", function()
    local run = test.call("chargeAmount", request("tel:+15555550142"), { answers = { { result_code = 4012 } } })
    test.match(run.fault.detail, { PolicyException = { messageId = "POL0001", variables = { "4012" } } })
end)

test.case("an address that is no telephone number is a ServiceException", function()
    local run = test.call("refundAmount", request("mailto:someone@example.net"))
    test.match(run.fault.detail, { ServiceException = { messageId = "SVC0002" } })
end)

test.case("a reservation is lowered, charged and released", function()
    local ok = { answers = { { result_code = 2001 } } }
    local function charge(amount) return { description = "A film", amount = amount } end
    local id = test.call("reserveAmount", { endUserIdentifier = "tel:+15555550142", charge = charge("5") }, ok)
        .response.result
    test.call("reserveAdditionalAmount", { reservationIdentifier = id, charge = charge("-2") }, ok)

    local args = { reservationIdentifier = id, charge = charge("3.01"), referenceCode = "order-1" }
    test.match(test.call("chargeReservation", args).fault.detail, { ServiceException = { messageId = "SVC0007" } })
    args.charge = charge("3")
    local run = test.call("chargeReservation", args, ok)
    test.equal(run.response, {})
    test.equal(avp.get(run.requests[1], "CC-Request-Type"), 3) -- it took all, so it ends the session
    test.equal(test.call("releaseReservation", { reservationIdentifier = id }).response, {})
end)
