local test = require "tollbridge.test"
local json = require "tollbridge.json"

local DAY = 86400
local GRANTED, NO_FUNDS = { result_code = 2001 }, { result_code = 4012 }

local function subscribe(plan, reference, answers, msisdn)
    local args = { msisdn = msisdn or "15555550142", plan = plan, reference = reference }
    return test.call("Subscribe", args, { answers = answers })
end

local function code_of(run) return run.fault.detail.SubscriptionFault.code end

local function notifications(run)
    local all = {}
    for i, request in ipairs(run.http_requests) do
        all[i] = json.decode(request.content)
    end
    return all
end

local function times(count, answer)
    local answers = {}
    for i = 1, count do
        answers[i] = answer
    end
    return answers
end

test.case("a plan is charged at the spreadsheet's price, and each renewal is notified", function()
    test.match(subscribe("news", "s1", { GRANTED }).response, { amount = "4.99", currency = "EUR" })
    test.advance(29 * DAY)
    local told = notifications(test.advance(32 * DAY, { answers = { GRANTED, GRANTED } }))
    test.match(told, {
        { type = "subscription.renewed", data = { amount = "4.99", reference = "s1/renewal/1" } },
        { type = "subscription.renewed", data = { reference = "s1/renewal/2" } },
    })
end)

test.case("a notification is sent again, under its id, until the partner takes it", function()
    subscribe("news", "s1", { GRANTED })
    local http_answers = { { code = 503 }, { error = "timeout" }, { code = 204 } }
    local sent = test.advance(31 * DAY, { answers = { GRANTED }, http_answers = http_answers }).http_requests
    test.equal(sent[3].http_headers["webhook-id"], sent[1].http_headers["webhook-id"])
end)

test.case("a renewal goes through when the funds come within three days", function()
    subscribe("news", "s1", { GRANTED })
    local run = test.advance(34 * DAY, { answers = { NO_FUNDS, NO_FUNDS, GRANTED } })
    test.match(notifications(run), { { type = "subscription.renewed" } })
end)

test.case("after three days with no funds, the subscription ends", function()
    subscribe("news", "s1", { GRANTED })
    local run = test.advance(90 * DAY, { answers = times(13, NO_FUNDS) })
    test.match(notifications(run), { { type = "subscription.ended", data = { reason = "InsufficientFunds" } } })
    test.equal(subscribe("news", "s2", { GRANTED }).fault, nil)
end)

test.case("nothing is charged after Unsubscribe", function()
    subscribe("news", "s1", { GRANTED })
    local run = test.call("Unsubscribe", { msisdn = "+15555550142", plan = "news", reference = "u1" })
    test.equal(run.response, { wasSubscribed = true })
    test.equal(test.advance(90 * DAY).requests, {})
end)

test.case("a plan cannot be taken twice, and a refused one is not kept", function()
    test.equal(code_of(subscribe("news", "s1", { NO_FUNDS })), "InsufficientFunds")
    subscribe("news", "s2", { GRANTED })
    test.equal(code_of(subscribe("news", "s3")), "AlreadySubscribed")
end)

test.case("the monthly cap covers all plans, however the number is written", function()
    subscribe("music", "s1", { GRANTED })
    subscribe("games", "s2", { GRANTED }, "+15555550142")
    test.equal(code_of(subscribe("news", "s3")), "OverCap")
end)

test.case("refunds never exceed their payment", function()
    local payment = subscribe("news", "s1", { GRANTED }).response.payment
    local part = { payment = payment, amount = "3.00", reference = "r1" }
    local first = test.call("Refund", part, { answers = { GRANTED } })
    test.equal(first.response.amount, "3.00")
    test.equal(code_of(test.call("Refund", { payment = payment, amount = "2.00", reference = "r2" })), "InvalidRequest")
end)
