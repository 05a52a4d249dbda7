local test = require "tollbridge.test"
local avp = require "tollbridge.avp"

test.case("the profile comes from the HSS", function()
    local profile = [[<?xml version="1.0" encoding="UTF-8"?><Sh-Data><Sh-IMS-Data>
        <SCSCFName>sip:scscf.example.net</SCSCFName><IMSUserState>1</IMSUserState></Sh-IMS-Data></Sh-Data>]]
    local run = test.call("GetProfile", { identity = "sip:15555550142@example.net" }, { answers = {
        { result_code = 2001, avps = { { name = "User-Data", value = profile } } },
    } })
    test.equal(run.response, { profile = profile, state = "REGISTERED", server = "sip:scscf.example.net" })
    test.match(run.requests, { { app = "HSS", command = "User-Data", application_id = 16777217 } })
end)

test.case("an unknown user is the caller's mistake", function()
    local run = test.call("GetProfile", { identity = "sip:nobody@example.net" }, { answers = {
        { avps = { { name = "Experimental-Result", value = {
            { name = "Vendor-Id", value = 10415 },
            { name = "Experimental-Result-Code", value = 5001 },
        } } } },
    } })
    test.equal(run.fault, { code = "Client", reason = "The user is not known" })
end)

test.case("reading the counters ends the subscription that it opened", function()
    local run = test.call("GetCounters", { msisdn = "15555550142" }, { answers = {
        { result_code = 2001, avps = { { name = "Policy-Counter-Status-Report", value = {
            { name = "Policy-Counter-Identifier", value = "monthly-data" },
            { name = "Policy-Counter-Status", value = "exhausted" },
        } } } },
        { result_code = 2001 },
    } })
    test.equal(run.response, { counter = { { id = "monthly-data", status = "exhausted" } } })
    test.match(run.requests[2], { command = "Session-Termination", session_id = run.requests[1].session_id })
    test.equal(avp.get(run.requests[2], "Termination-Cause"), 1) -- DIAMETER_LOGOUT
end)

test.case("a notification is acknowledged and recorded", function()
    local run = test.receive("Spending-Status-Notification", {
        { name = "Session-Id", value = "gateway.example.net;1;2" },
        { name = "Policy-Counter-Status-Report", value = {
            { name = "Policy-Counter-Identifier", value = "monthly-data" },
            { name = "Policy-Counter-Status", value = "exhausted" },
        } },
    })
    test.equal(run.answer.result_code, 2001)
    test.match(run.records, { { event = "CounterChanged", fields = { id = "monthly-data", status = "exhausted" } } })
end)
