-- What the gateway does for a reservation between two calls. Book is the script of reservation_rules_test.go.
local test = require "tollbridge.test"
local avp = require "tollbridge.avp"

local OK, AWAY = { result_code = 2001 }, { result_code = 3002 }
local VALID = { result_code = 2001, avps = { { name = "Validity-Time", value = 100 } } }
local DAY = 86400

local function book(args, ...) return test.call("Book", args, { answers = { ... } }) end

local function reserve(answer)
    return book({ verb = "reserve", amount = "10", rating_group = 7 }, answer).response
end

---Spells each request as TYPE/NUMBER, and the Reporting-Reason that is directly in its MSCC.
local function spell(run)
    local all = {}
    for i, request in ipairs(run.requests) do
        local reason = avp.get(request, "Multiple-Services-Credit-Control", "Reporting-Reason")
        all[i] = avp.get(request, "CC-Request-Type") .. "/" .. avp.get(request, "CC-Request-Number")
            .. (reason and " for " .. reason or "")
    end
    return table.concat(all, ", ")
end

local function advance(seconds, ...) return spell(test.advance(seconds, { answers = { ... } })) end

local function reauthorize(reserved, ...)
    return test.receive("Re-Auth", { { name = "Session-Id", value = reserved.session } }, { answers = { ... } })
end

test.case("a refused release is repeated until the session is gone", function()
    for _, gone in ipairs { OK, { result_code = 5002 } } do
        book({ verb = "release", reservation = reserve(OK).id }, { result_code = 5012 })
        test.equal(advance(DAY, { result_code = 4002 }, gone), "3/2 for 2, 3/3 for 2")
    end
end)

test.case("the tries end after 60 refusals", function()
    reserve(OK)
    local refusals = {}
    for i = 1, 60 do refusals[i] = { result_code = 5012 } end
    test.advance(DAY, { answers = refusals })
end)

test.case("a reservation that expires in an outage is released after it", function()
    reserve(OK)
    test.equal(advance(910, AWAY, AWAY, AWAY), "3/1 for 2, 3/2 for 2, 3/3 for 2")
    test.equal(advance(DAY, OK), "3/4 for 2")
end)

test.case("a renewal that is not delivered is repeated, and blocks nothing", function()
    local reserved = reserve(VALID)
    test.equal(advance(91, AWAY), "2/1 for 4")
    test.equal(advance(5, OK), "2/2 for 4")
    test.equal(book({ verb = "charge", reservation = reserved.id, amount = "1" }, OK).response.said,
        "granted - 1.00 9.00 1.00")
end)

test.case("a charge makes up for such a renewal first", function()
    local reserved = reserve(VALID)
    advance(91, AWAY)
    test.equal(spell(book({ verb = "charge", reservation = reserved.id, amount = "1" }, OK, OK)), "2/2 for 4, 2/3")
end)

test.case("a Re-Auth-Request after such a renewal gets its update", function()
    local reserved = reserve(VALID)
    advance(91, AWAY)
    local run = reauthorize(reserved, OK)
    test.equal(run.answer.result_code, 2002)
    test.equal(spell(run), "2/2 for 7")
end)

test.case("Validity-Time counts after a charge that took all", function()
    book({ verb = "charge", reservation = reserve(OK).id, amount = "10" }, VALID)
    test.equal(advance(100, OK), "2/2 for 4")
end)

test.case("a reserve whose answer never comes is released", function()
    book({ verb = "reserve", amount = "10" }, { error = "timeout" })
    test.equal(advance(14), "")
    test.equal(advance(20, OK), "3/1")
end)

test.case("an extend whose answer never comes is undone", function()
    local id = reserve(OK).id
    book({ verb = "extend", reservation = id, amount = "5" }, { error = "timeout" })
    local run = test.advance(34, { answers = { OK } })
    local asked = avp.get(run.requests[1], "Multiple-Services-Credit-Control", "Requested-Service-Unit", "CC-Money")
    test.equal(avp.get(asked, "Unit-Value", "Value-Digits"), 1000)
    test.equal(book({ verb = "charge", reservation = id, amount = "1" }, OK).response.said, "granted - 1.00 9.00 1.00")
end)

test.case("a final charge in doubt is never sent again", function()
    book({ verb = "charge", reservation = reserve(OK).id, amount = "4", final = "true" }, { result_code = 5012 })
    local run = test.advance(1000, { answers = { OK } })
    local used = avp.get(run.requests[1], "Multiple-Services-Credit-Control", "Used-Service-Unit", "CC-Money")
    test.equal(avp.get(used, "Unit-Value", "Value-Digits"), 0)
    test.equal(spell(run), "3/2 for 2")
end)
