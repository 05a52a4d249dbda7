local test = require "tollbridge.test"
local avp = require "tollbridge.avp"
local json = require "tollbridge.json"
local money = require "tollbridge.money"

local PAYMENTS, REFUNDS = "/carrier-billing/v0.5/payments", "/carrier-billing-refund/v0.3/payments/"
local GRANTED = { { result_code = 2001 } }

local function price(amount) return { amount = json.number(amount), currency = "EUR", description = "A game" } end

local function pay(path, amount, correlator, answers)
    return test.rest("POST", PAYMENTS .. path, { answers = answers, json = { amountTransaction = {
        phoneNumber = "+15555550142", clientCorrelator = correlator, referenceCode = "order-" .. correlator,
        paymentAmount = { chargingInformation = price(amount) },
    } } })
end

local function act(id, verb, answers)
    local body = { phoneNumber = "+15555550142" }
    return test.rest("POST", PAYMENTS .. "/" .. id .. "/" .. verb, { json = body, answers = answers })
end

local function refund(id, amount, correlator, answers)
    return test.rest("POST", REFUNDS .. id .. "/refunds", { answers = answers, json = {
        type = amount and "partial" or "total",
        amountTransaction = {
            clientCorrelator = correlator, referenceCode = correlator,
            refundAmount = { chargingInformation = amount and price(amount) },
        },
    } }).response
end

local function get(uri, user) return test.rest("GET", uri, { user = user }).response end

local function status_of(id) return get(PAYMENTS .. "/" .. id).json.paymentStatus end

test.case("a payment debits the exact amount, and a retry gets the same response", function()
    local run = pay("", "19.90", "c1", GRANTED)
    test.match(run.response, { code = 201, json = { paymentStatus = "succeeded" } })
    assert(run.response.content:find('"amount":19.90', 1, true), run.response.content)
    local asked = avp.get(run.requests[1], "Requested-Service-Unit", "CC-Money", "Unit-Value")
    test.equal(money.from_unit_value(asked), "19.90")
    test.equal(test.retry(run).response.content, run.response.content)
    test.equal(get(run.response.headers.location).json, run.response.json)
    test.match(pay("", "5", "c1").response, { code = 409, json = { code = "ALREADY_EXISTS" } })
end)

test.case("refusals and mistakes are CAMARA's errors", function()
    test.equal(pay("", "1", "c1", { { result_code = 4012 } }).response.json.code, "CARRIER_BILLING.PAYMENT_DENIED")
    test.equal(pay("", "1", "c2", { { result_code = 5030 } }).response.json.code, "IDENTIFIER_NOT_FOUND")
    test.match(pay("", "0", "c3").response.json, { status = 400, code = "INVALID_ARGUMENT" })
    test.match(pay("", "1.005", "c4").response.json, { status = 400, code = "INVALID_ARGUMENT" })
    test.match(get("/nowhere").json, { status = 404, code = "NOT_FOUND" })
end)

test.case("a payment with a lost answer is processing", function()
    local run = pay("", "1", "c1", { { error = "timeout" } })
    test.match(run.response, { code = 500, headers = { ["tollbridge-outcome"] = "unknown" } })
    test.match(get(PAYMENTS).json, { { paymentStatus = "processing" } })
    test.settle(run.outcomes[1], { carried_out = true })
    test.match(test.retry(run).response, { code = 201, json = { paymentStatus = "succeeded" } })
end)

test.case("two confirms with one body are two charges", function()
    for _, correlator in ipairs { "c1", "c2" } do
        local id = pay("/prepare", "2.50", correlator, GRANTED).response.json.paymentId
        test.equal(status_of(id), "reserved")
        test.equal(act(id, "confirm", GRANTED).response.code, 202)
        test.equal(act(id, "confirm").response.code, 202)
        test.equal(act(id, "cancel").response.json.code, "CARRIER_BILLING.PAYMENT_CONFIRMED")
    end
    test.equal(get(PAYMENTS .. "?paymentStatus=succeeded").headers["x-total-count"], "2")
end)

test.case("a prepared payment ends when it is cancelled, or by itself", function()
    local cancelled = pay("/prepare", "2.50", "c1", GRANTED).response.json.paymentId
    local forgotten = pay("/prepare", "2.50", "c2", GRANTED).response.json.paymentId
    test.equal(act(cancelled, "cancel", GRANTED).response.code, 202)
    test.equal(act(cancelled, "confirm").response.json.code, "CARRIER_BILLING.PAYMENT_CANCELLED")
    test.advance(901, { answers = GRANTED })
    test.equal({ status_of(cancelled), status_of(forgotten) }, { "cancelled", "cancelled" })
end)

test.case("refunds never exceed their payment", function()
    local id = pay("", "10", "c1", GRANTED).response.json.paymentId
    local part = refund(id, "3.10", "r1", GRANTED)
    test.match(part, { code = 201, json = { refundStatus = "succeeded", type = "partial" } })
    test.equal(get(part.headers.location).json, part.json)
    test.equal(get(REFUNDS .. id .. "/refunds/remaining-amount").json.amount, "6.90")
    test.equal(refund(id, "6.91", "r2").json.code, "CARRIER_BILLING_REFUND.UNAUTHORIZED_AMOUNT")
    test.equal(refund(id, nil, "r3", GRANTED).code, 201)
    test.match(get(REFUNDS .. id .. "/refunds?order=asc").json, { { type = "partial" }, { type = "total" } })
end)

test.case("a list has pages and dates, and only its user's payments", function()
    local first = pay("", "1", "c1", GRANTED).response.json
    test.advance(3600)
    local second = pay("", "2", "c2", GRANTED).response.json
    test.equal(get(PAYMENTS).json, { second, first })
    test.equal(get(PAYMENTS .. "?perPage=1&page=2").json, { first })
    test.equal(get(PAYMENTS .. "?paymentCreationDate.lte=" .. first.paymentCreationDate).json, { first })
    test.equal(get(PAYMENTS, "another").content, "[]")
    test.equal(get(PAYMENTS .. "/" .. first.paymentId, "another").code, 404)
end)
