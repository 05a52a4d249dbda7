local test = require "tollbridge.test"
local avp = require "tollbridge.avp"
local money = require "tollbridge.money"

local function balance(amount)
    return { result_code = 2001, avps = { { name = "Multiple-Services-Credit-Control", value = {
        { name = "ORA-Balance-Element", value = {
            { name = "ORA-Balance-Element-Id", value = 978 },
            { name = "Unit-Value", value = money.to_unit_value(amount) },
        } },
    } } } }
end

local function top_up(amount, reference, answers)
    local args = { msisdn = "+15555550142", amount = amount, reference = reference }
    return test.call("TopUp", args, { keyed = true, answers = answers })
end

local function code_of(run) return run.fault.detail.TopUpFault.code end

test.case("a top-up sends the exact amount, once", function()
    local run = top_up("19.9", "bank-1", { balance("24.9") })
    test.match(run.response, { amount = "19.90", balance = "24.90", currency = "EUR" })
    local sent = avp.get(run.requests[1], "Multiple-Services-Credit-Control", "ORA-Account-Topup")
    test.equal(avp.get(sent, "ORA-Recharge-Reference"), "bank-1")
    test.equal(money.from_unit_value(avp.get(sent, "ORA-Balance", "Unit-Value")), "19.90")
    test.equal(test.retry(run).response, run.response)
end)

test.case("a lost answer is listed, and its retry gets a receipt once that is settled", function()
    local run = top_up("5", "bank-1", { { error = "timeout" } })
    test.match(run.outcomes, { { operation = "TopUp", key = "bank-1", state = "unknown" } })
    test.settle(run.outcomes[1], { carried_out = true })
    test.equal(test.retry(run).response.amount, "5.00")
end)

test.case("limits bound a top-up, and the top-ups of a day", function()
    test.equal(code_of(top_up("100.01", "bank-1")), "OverLimit")
    top_up("100", "bank-2", { balance("100") })
    top_up("100", "bank-3", { balance("200") })
    test.equal(code_of(top_up("0.01", "bank-4")), "OverLimit")
    test.advance(86400)
    test.equal(top_up("0.01", "bank-4", { balance("200.01") }).fault, nil)
end)

test.case("mistakes and refusals are faults that the bank can act on", function()
    test.equal(code_of(top_up("0", "bank-1")), "InvalidRequest")
    test.equal(code_of(top_up("1.005", "bank-2")), "InvalidRequest")
    test.equal(code_of(top_up("1", "bank-3", { { result_code = 5030 } })), "UnknownSubscriber")
end)

test.case("a balance query that gets no answer needs no settling", function()
    local args = { msisdn = "15555550142" }
    test.equal(test.call("QueryBalance", args, { answers = { balance("0.5") } }).response.balance, "0.50")
    test.equal(test.call("QueryBalance", args, { answers = { { error = "timeout" } } }).outcomes, {})
end)
