local test = require "tollbridge.test"
local avp = require "tollbridge.avp"
local money = require "tollbridge.money"

local function payment(amount)
    return { msisdn = "15555550142", amount = amount, reference = "order-1" }
end

local function success(balance)
    return { result_code = 2001, avps = {
        { name = "Remaining-Balance", value = { { name = "Unit-Value", value = money.to_unit_value(balance) } } },
    } }
end

test.case("a charge debits the exact amount", function()
    local run = test.call("ChargeAmount", payment("19.99"), { answers = { success("80.01") } })
    test.match(run.response, { reference = "order-1", amount = "19.99", balance = "80.01", currency = "EUR" })

    local request = run.requests[1]
    test.equal(avp.get(request, "Requested-Action"), 0) -- DIRECT_DEBITING
    test.equal(avp.get(request, "Subscription-Id", "Subscription-Id-Data"), "15555550142")
    test.equal(money.from_unit_value(avp.get(request, "Requested-Service-Unit", "CC-Money", "Unit-Value")), "19.99")
    test.match(run.records, { { event = "ChargeAmount", fields = { msisdn = "15555550142" } } })
end)

test.case("a refund gives back what was charged, and no more", function()
    test.call("ChargeAmount", payment("7"), { answers = { success("100") } })
    local too_much = test.call("RefundAmount", payment("7.01"))
    test.match(too_much.fault, { detail = { ChargingFault = { code = "ExceedsCharge" } } })

    local run = test.call("RefundAmount", payment("5"), { answers = { success("105") } })
    test.match(run.response, { amount = "5.00", balance = "105.00" })
    test.equal(avp.get(run.requests[1], "Requested-Action"), 1) -- REFUND_ACCOUNT
end)

test.case("a balance check tells the balance", function()
    local run = test.call("CheckBalance", { msisdn = "+15555550142" }, { answers = { success("0.5") } })
    test.equal(run.response, { balance = "0.50", currency = "EUR" })
end)

test.case("short funds are a fault that the caller can act on", function()
    local run = test.call("ChargeAmount", payment("1.00"), { answers = { { result_code = 4012 } } })
    test.match(run.fault, { code = "Client", detail = { ChargingFault = { code = "InsufficientFunds" } } })
    test.equal(run.records, {})
end)

local function granting(amount)
    local cc_money = { name = "CC-Money", value = { { name = "Unit-Value", value = money.to_unit_value(amount) } } }
    return { result_code = 2001, avps = { { name = "Granted-Service-Unit", value = { cc_money } } } }
end

test.case("a part of a charge is given back", function()
    local run = test.call("ChargeAmount", payment("2.50"), { answers = { granting("1.00"), granting("1.00") } })
    test.match(run.fault, { detail = { ChargingFault = { code = "InsufficientFunds" } } })
    test.equal(avp.get(run.requests[2], "Requested-Action"), 1) -- REFUND_ACCOUNT
end)

test.case("a timeout, or a relay that gives up, leaves the outcome unknown", function()
    for _, answer in ipairs { { error = "timeout" }, { result_code = 3002 } } do
        local run = test.call("ChargeAmount", payment("1.00"), { answers = { answer } })
        test.equal(run.fault.code, "Server")
        assert(run.fault.reason:find("the outcome is unknown"), run.fault.reason)
    end
end)

for _, amount in ipairs { "0", "-1.00", "1.005", "ten" } do
    test.case("the amount " .. amount .. " is refused before anything is sent", function()
        test.match(test.call("ChargeAmount", payment(amount)).fault, { code = "Client" })
    end)
end

test.case("refunds that name a charge never exceed it", function()
    local function refund(amount, reference, answers)
        local args = { msisdn = "+15555550142", amount = amount, reference = reference, chargeReference = "order-1" }
        return test.call("RefundAmount", args, { answers = answers })
    end
    test.match(refund("1", "r0").fault, { detail = { RefundFault = { code = "UnknownCharge" } } })
    test.call("ChargeAmount", payment("5"), { answers = { success("95") } })
    test.match(refund("3", "r1", { success("98") }).response, { amount = "3.00", reference = "r1" })
    test.match(refund("2.01", "r2").fault, { detail = { RefundFault = { code = "ExceedsCharge" } } })
    test.match(refund("2", "r3", { success("100") }).response, { amount = "2.00" })
end)

test.case("GetPayment tells what became of a reference", function()
    local function get() return test.call("GetPayment", { reference = "order-1" }).response end
    test.equal(get(), { status = "NotFound" })
    test.call("ChargeAmount", payment("2.50"), { answers = { granting("1.00"), granting("1.00") } })
    test.equal(get().status, "NotDone")
    test.call("ChargeAmount", payment("5"), { answers = { success("95") } })
    test.call("RefundAmount", payment("2"), { answers = { success("97") } })
    test.match(get(), { status = "Done", amount = "5.00", refundable = "3.00" })
    test.call("ChargeAmount", payment("1"), { answers = { { error = "timeout" } } })
    test.equal(get().status, "Unknown")
end)
