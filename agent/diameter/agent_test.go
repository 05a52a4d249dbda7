package diameter_test

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/prometheus/client_golang/prometheus"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic"
)

// bench runs Lua against a sender that keeps the last request and gives a set answer.
type bench struct {
	t          testing.TB
	engine     *logic.Engine
	route      *diameter.Route
	dictionary *codec.Dictionary
	registry   *prometheus.Registry
	request    *peer.Request
	answer     []byte
	failure    *peer.Error
}

func (b *bench) NewSessionID() string { return "g;1;2" }

func (b *bench) Do(request *peer.Request) (*codec.Message, *peer.Error) {
	b.request = request
	return &codec.Message{Header: diam.Header{CommandCode: request.Command}, AVPs: b.answer}, b.failure
}

func newBench(t testing.TB, applications ...uint32) *bench {
	b := &bench{t: t, registry: prometheus.NewRegistry()}
	var err error
	b.dictionary, err = codec.NewDictionary([]codec.Definition{
		{Name: "Custom-1", Code: 90001, Vendor: 32473, Type: codec.Unsigned32, Encryption: true},
		{Name: "Flag", Code: 90002, Type: codec.None}, {Name: "Ratio", Code: 90003, Type: codec.Float32},
		{Name: "Weight", Code: 90004, Type: codec.Float64},
		{Name: "Twin", Code: 1, Vendor: 32473, Type: codec.Unsigned32}, {Name: "Twin", Code: 2, Vendor: 32474, Type: codec.Unsigned32},
	}, nil)
	Must(t, err)
	b.route = diameter.NewRoute(diameter.RouteOptions{Name: "OCS", Sender: b, Dictionary: b.dictionary,
		AuthApplications: append(applications, 4), Timeout: 5 * time.Second, Registerer: b.registry})
	agent := &diameter.Agent{Routes: map[string]*diameter.Route{"": b.route}}
	b.engine, err = logic.New(logic.Options{
		Scripts: logic.Folder{FS: fstest.MapFS{}}, Timeout: time.Minute, MaxConcurrent: 1, Registerer: b.registry,
		Agents: []logic.Agent{agent, agent.Credit()}, Logger: new(Output).Logger(),
	})
	Must(t, err)
	return b
}

func (b *bench) try(body string) (shown string, err error) {
	b.request = nil
	script, err := logic.Compile("Op", "Op.lua", `local request = require("n2.n2svcd.diameter_client").request return function() `+body+" end")
	Must(b.t, err)
	call := &logic.Call{Catalog: b.engine.Catalog(), Script: script, Args: lua.LNil}
	call.Log = (*calls.Guard)(nil).Unkeyed(func() *calls.Request { return &calls.Request{Key: "unused"} })
	b.engine.Execute(call, func(result lua.LValue, failure error) {
		if err = failure; err == nil {
			shown = logic.Inspect(result)
		}
	})
	return shown, err
}

func (b *bench) run(body string) string {
	b.t.Helper()
	result, err := b.try(body)
	Must(b.t, err)
	return result
}

func serialize(avps []*diam.AVP) []byte { return (&diam.GroupedAVP{AVP: avps}).Serialize() }

// encode sends the descriptors in a command to which the agent adds nothing.
func (b *bench) encode(descriptors string) []byte {
	b.t.Helper()
	b.run(`request("Device-Watchdog", {` + descriptors + `})`)
	return serialize(b.request.AVPs)
}

func TestEachTypeAgainstLiteralBytes(t *testing.T) {
	b := newBench(t)
	for _, c := range []struct{ name, value, wire string }{
		{"Class", `"\x00\xff\x01"`, "00000019 4000000b 00ff01 00"},
		{"User-Name", `"é"`, "00000001 4000000a c3a9 0000"},
		{"Origin-Host", `"a.b"`, "00000108 4000000b 612e62 00"},
		{"Redirect-Host", `"aaa://h"`, "00000124 4000000f 6161613a2f2f68 00"},
		{"Restriction-Filter-Rule", `"deny"`, "000001b6 4000000c 64656e79"},
		{"Exponent", `-2147483648`, "000001ad 4000000c 80000000"},
		{"Value-Digits", `-2`, "000001bf 40000010 fffffffffffffffe"},
		{"Value-Digits", `9007199254740991`, "000001bf 40000010 001fffffffffffff"},
		{"Value-Digits", `"9007199254740993"`, "000001bf 40000010 0020000000000001"},
		{"Value-Digits", `"-9223372036854775808"`, "000001bf 40000010 8000000000000000"},
		{"Rating-Group", `4294967295`, "000001b0 4000000c ffffffff"},
		{"CC-Total-Octets", `"18446744073709551615"`, "000001a5 40000010 ffffffffffffffff"},
		{"CC-Request-Type", `4`, "000001a0 4000000c 00000004"},
		{"Event-Timestamp", `1735689600`, "00000037 4000000c eb1f0400"},
		{"Event-Timestamp", `2208988800`, "00000037 4000000c 0754fd00"},
		{"Event-Timestamp", `-61505152`, "00000037 4000000c 80000000"},
		{"Event-Timestamp", `4233462143`, "00000037 4000000c 7fffffff"},
		{"Host-IP-Address", `"192.0.2.1"`, "00000101 4000000e 0001c0000201 0000"},
		{"Host-IP-Address", `"2001:db8::1"`, "00000101 4000001a 0002 20010db8000000000000000000000001 0000"},
		{"Host-IP-Address", `"+1555"`, "00000101 4000000e 0008 31353535 0000"},
		{"Host-IP-Address", `"+12345678901234"`, "00000101 40000018 0008 3132333435363738393031323334"},
		{"3GPP-IMSI", `"001"`, "00000001 8000000f 000028af 303031 00"},
		{"Custom-1", `789`, "00015f91 a0000010 00007ed9 00000315"},
		{"Flag", `nil`, "00015f92 00000008"},
		{"Ratio", `1.5`, "00015f93 0000000c 3fc00000"},
		{"Weight", `-0.25`, "00015f94 00000010 bfd0000000000000"},
		{"Unit-Value", `{}`, "000001bd 40000008"},
	} {
		wire := FromHex(c.wire)
		Equal(t, hex.EncodeToString(b.encode(fmt.Sprintf("{ name = %q, value = %s }", c.name, c.value))), hex.EncodeToString(wire))
		b.answer = wire
		Equal(t, b.run(`local a = request(280).avps[1] return { a.name, a.value }`), b.run(fmt.Sprintf("return { %q, %s }", c.name, c.value)))
	}
}

func TestOtherSpellings(t *testing.T) {
	b := newBench(t)
	for descriptor, wire := range map[string]string{
		`{ name = "Rating-Group", value = "0123" }`:                                  "000001b0 4000000c 0000007b",
		`{ name = "Subscription-Id-Data", value = 15555550142 }`:                     "000001bc 40000013 3135353535353530313432 00",
		`{ name = "Event-Timestamp", value = "2025-01-01T01:00:00+01:00" }`:          "00000037 4000000c eb1f0400",
		`{ name = "CC-Request-Type", value = "EVENT_REQUEST" }`:                      "000001a0 4000000c 00000004",
		`{ name = "Twin", vendor_id = 32474, value = 1 }`:                            "00000002 80000010 00007eda 00000001",
		`{ name = "Rating-Group", value = 1, mandatory = 0, type = "UTF8String" }`:   "000001b0 4000000c 00000001",
		`{ name = "Rating-Group", value = 1, vendor_specific = 0 }`:                  "000001b0 4000000c 00000001",
		`{ code = 432, value = "1" }`:                                                "000001b0 4000000c 00000001",
		`{ code = 432, value = 1, mandatory = 0, encryption = true }`:                "000001b0 2000000c 00000001",
		`{ code = 7, vendor_id = 9, type = "Integer32", mandatory = 1, value = -1 }`: "00000007 c0000010 00000009 ffffffff",
		`{ code = 99999, value = "ab" }`:                                             "0001869f 0000000a 6162 0000",
		`{ code = 99999, type = "None" }`:                                            "0001869f 00000008",
		`{ name = "TGPP-IMSI", value = "1" }`:                                        "00000001 8000000d 000028af 31 000000",

		`{ name = "CC-Money", value = { { name = "Unit-Value", value = { { name = "User-Name", value = "x" } } } } }`: "0000019d 4000001c 000001bd 40000014 00000001 40000009 78 000000",
	} {
		Equal(t, hex.EncodeToString(b.encode(descriptor)), hex.EncodeToString(FromHex(wire)))
	}
}

func TestBadInputIsInvalidAndNothingIsSent(t *testing.T) {
	b := newBench(t)
	with := func(descriptor string) string { return `request("Credit-Control", {` + descriptor + `})` }
	for body, want := range map[string]string{
		`request("Credit-Contol")`:                     "did you mean Credit-Control?",
		`request()`:                                    "must be a name, or a code",
		`request(2^24)`:                                "must be a name, or a code",
		`request(272, "x")`:                            "expected a list of AVPs, got a string",
		`request(272, {}, 2)`:                          "auto_session_id must be 0, 1, false or true",
		`request{ code = 272, timout = 1 }`:            "did you mean timeout?",
		`request(272, {}, 1, { timeout = 0 })`:         "timeout must be",
		`request(272, {}, 1, { route = "x" })`:         `unknown route "x"`,
		with(`{ name = "Rating-Grup", value = 1 }`):    "did you mean Rating-Group?",
		with(`{ value = 1 }`):                          "item 1: an AVP needs a name or a code",
		with(`{ name = "Class", vaule = 1 }`):          "did you mean value?",
		with(`{ name = "Twin", value = 1 }`):           "give vendor_id",
		with(`{ name = "Class", vendor_id = 5 }`):      "has vendor_id 0, not 5",
		with(`{ name = "Class", code = 26 }`):          "its code is 25, not 26",
		with(`{ code = 99999, value = 1 }`):            "AVP 99999: the code is not in the dictionary",
		with(`{ code = 1, type = "Text", value = 1 }`): `unknown type "Text"`,
		with(`{ name = "Class", value = true }`):       "cannot hold a boolean",
		with(`{ name = "Flag", value = 1 }`):           "takes no number or string",

		with(`{ name = "Rating-Group", value = -1 }`):                        "from 0 to 4294967295",
		with(`{ name = "Rating-Group", value = 2^32 }`):                      "from 0 to 4294967295",
		with(`{ name = "Rating-Group", value = 1.5 }`):                       "not whole",
		with(`{ name = "Rating-Group", value = "0x10" }`):                    "whole number",
		with(`{ name = "Value-Digits", value = 9007199254740993 }`):          "may have lost digits",
		with(`{ name = "User-Name", value = 2^60 }`):                         "may have lost digits",
		with(`{ name = "CC-Total-Octets", value = -1 }`):                     "from 0 to",
		with(`{ name = "CC-Total-Octets", value = "18446744073709551616" }`): "from 0 to",
		with(`{ name = "Ratio", value = 1e39 }`):                             "too large",
		with(`{ name = "User-Name", value = "\255" }`):                       "not valid UTF-8",
		with(`{ name = "Event-Timestamp", value = 4233462144 }`):             "between 1968 and 2104",
		with(`{ name = "Host-IP-Address", value = "host" }`):                 "IPv4 or IPv6",
		with(`{ name = "Requested-Action", value = "DIRECT_DEBIT" }`):        "did you mean DIRECT_DEBITING?",
		with(`{ name = "Session-Id", value = "" }`):                          "must not be empty",
		with(`nil, { name = "Class", value = "" }`):                          "no gaps",

		with(`{ name = "Subscription-Id", value = { { name = "Subscription-Id-Data" } } }`):        "Subscription-Id/Subscription-Id-Data: the value is nil",
		with(`{ name = "Subscription-Id", value = { name = "Subscription-Id-Type", value = 0 } }`): "Subscription-Id: expected a list",

		`local g = {} g[1] = { name = "Failed-AVP", value = g } request(272, g)`:                                      "contain themselves",
		`local g = {} for _ = 1, 30 do local a = { name = "Failed-AVP", value = g } g = { a, a } end request(272, g)`: "more AVPs than fit",
	} {
		_, err := b.try(body)
		Contains(t, fmt.Sprint(err), "diameter: invalid: ", want)
		Equal(t, b.request, nil)
	}
}

func TestBothCallFormsAndSessionID(t *testing.T) {
	b := newBench(t)
	const avps = `{ { name = "Rating-Group", value = 9 } }`
	for body, session := range map[string]string{
		`request("Credit-Control-Request", ` + avps + `, true)`:                           "g;1;2",
		`request("Credit-Control", ` + avps + `, 1)`:                                      "g;1;2",
		`request(272, ` + avps + `, 0)`:                                                   "",
		`request(272, ` + avps + `)`:                                                      "",
		`request{ command = "Credit-Control", avps = ` + avps + `, auto_session_id = 1 }`: "g;1;2",
		`request{ code = 272, avps = ` + avps + `, auto_session_id = false }`:             "",

		`request(272, { { name = "Rating-Group", value = 9 }, { name = "Session-Id", value = "own" } }, 1)`: "own",
	} {
		Equal(t, b.run("return "+body+`.session_id or ""`), fmt.Sprintf("%q", session))
		Equal(t, b.request.SessionID, session)
		Equal(t, string(serialize(b.request.AVPs)), string(slices.Concat(NumberAVP(258, 4), NumberAVP(432, 9))))
	}
}

func TestCommandsCarryTheirApplication(t *testing.T) {
	auth := func(id uint32) []byte { return NumberAVP(avp.AuthApplicationID, id) }
	vendor := func(id uint32) []byte { return AVP(260, NumberAVP(avp.VendorID, 10415), auth(id)) }
	acct := func(id uint32) []byte { return NumberAVP(avp.AcctApplicationID, id) }
	none := func(uint32) []byte { return nil }
	b, seen := newBench(t, 7), 0
	for _, c := range []struct {
		application uint32
		avp         func(uint32) []byte
		commands    string
	}{
		{0, none, "Capabilities-Exchange=257 Device-Watchdog=280 Disconnect-Peer=282"},
		{7, auth, "Abort-Session=274 Re-Auth=258 Session-Termination=275"},
		{1, auth, "AA=265"}, {3, acct, "Accounting=271"}, {4, auth, "Credit-Control=272"}, {5, auth, "Diameter-EAP=268"},
		{16777216, vendor, "User-Authorization=300 Server-Assignment=301 Location-Info=302 Multimedia-Auth=303 Registration-Termination=304 Push-Profile=305"},
		{16777217, vendor, "User-Data=306 Profile-Update=307 Subscribe-Notifications=308 Push-Notification=309"},
		{16777220, vendor, "Bootstrapping-Info=310"}, {16777226, vendor, "Message-Process=311"},
		{16777251, vendor, "Update-Location=316 Authentication-Information=318 Notify=323"},
		{16777302, auth, "Spending-Limit=8388635 Spending-Status-Notification=8388636"},
	} {
		for command := range strings.FieldsSeq(c.commands) {
			name, code, _ := strings.Cut(command, "=")
			Equal(t, b.run(`local a = request("`+name+`-Request") return { a.command, a.code }`), fmt.Sprintf("{%q, %s}", name, code))
			Equal(t, b.request.Application, c.application)
			Equal(t, b.request.Proxiable, c.application != 0)
			Equal(t, string(serialize(b.request.AVPs)), string(c.avp(c.application)))
			seen++
		}
	}
	Equal(t, seen, 27)

	for body, application := range map[string]uint32{
		`request(9999)`: 7,
		`request(272, {}, 0, { application_id = 16777238 })`:                   16777238,
		`request(272, { { name = "Auth-Application-Id", value = 16777238 } })`: 16777238,
	} {
		b.run(body)
		Equal(t, b.request.Application, application)
		Equal(t, b.request.Proxiable, true)
		Equal(t, string(serialize(b.request.AVPs)), string(auth(application)))
	}
}

func TestAnswer(t *testing.T) {
	b := newBench(t)
	nested := AVP(avp.MultipleServicesCreditControl, NumberAVP(avp.ResultCode, 4012))
	b.answer = slices.Concat(VendorAVP(32473, 268, Uint32(5012)), nested, NumberAVP(avp.ResultCode, 2001))
	Equal(t, b.run(`return request(272, {}, 1)`), `{command = "Credit-Control", code = 272, session_id = "g;1;2", result_code = 2001, avps = {`+
		`{code = 268, vendor_id = 32473, mandatory = 1, encryption = 0, value = "\x00\x00\x13\x94"}, `+
		`{name = "Multiple-Services-Credit-Control", code = 456, vendor_id = 0, type = "Grouped", mandatory = 1, encryption = 0, value = {`+
		`{name = "Result-Code", code = 268, vendor_id = 0, type = "Unsigned32", mandatory = 1, encryption = 0, value = 4012}}}, `+
		`{name = "Result-Code", code = 268, vendor_id = 0, type = "Unsigned32", mandatory = 1, encryption = 0, value = 2001}}}`)

	b.answer = AVP(avp.ExperimentalResult, NumberAVP(avp.VendorID, 10415), NumberAVP(avp.ExperimentalResultCode, 5001))
	Equal(t, b.run(`local a = request(9999) return { a.command or "unnamed", a.code, a.result_code }`), `{"unnamed", 9999, 5001}`)
}

func TestOddAVPsStayRawAndGoBackUnchanged(t *testing.T) {
	b := newBench(t)
	deep := NumberAVP(avp.RatingGroup, 1)
	for range 100 {
		deep = AVP(avp.FailedAVP, deep)
	}
	for _, c := range []struct {
		wire  []byte
		check string
	}{
		{AVP(avp.FailedAVP, TextAVP(avp.RatingGroup, "123")), `local r = a.value[1] return r.value == "123" and not r.name and not r.type`},
		{VendorAVP(0, avp.RatingGroup, Uint32(9)), `return a.name == "Rating-Group" and a.value == 9`},
		{TextAVP(avp.UserName, "\xff"), `return a.value == "\255" and not a.name`},
		{TextAVP(avp.UnitValue, "short"), `return a.value == "short" and not a.name`},
		{AVP(avp.HostIPAddress, FromHex("0006 010203040506")), `return #a.value == 8 and not a.name`},
		{FromHex("00000001 00000009 78 000000"), `return a.name == "User-Name" and a.mandatory == 0`},
		{deep, `local depth = 1 while a.name do a, depth = a.value[1], depth + 1 end return depth == 32`},
	} {
		b.answer = c.wire
		Equal(t, b.run(`local a = request(280).avps[1] request(280, { a }) `+c.check), "true")
		if got := serialize(b.request.AVPs); !bytes.Equal(got, c.wire) {
			t.Errorf("sent back %x, received %x", got, c.wire)
		}
	}
}

func TestErrorsCarryTheirKindAndLabelsStayBounded(t *testing.T) {
	b := newBench(t)
	for _, kind := range []peer.Kind{peer.Unavailable, peer.Timeout, peer.Lost, peer.Malformed} {
		b.failure = &peer.Error{Kind: kind, Detail: "why"}
		Contains(t, b.run(`return select(2, pcall(request, 272))`), "diameter: "+string(kind)+": why")
		Contains(t, Scrape(b.registry), fmt.Sprintf(`{app="OCS",command="Credit-Control",result=%q} 1`, kind))
	}
	Contains(t, Scrape(b.registry), `tollbridge_diameter_unknown_outcomes_total{app="OCS"} 3`)
	b.failure = nil
	for code := range uint32(300) {
		b.answer = NumberAVP(avp.ResultCode, code)
		b.run(fmt.Sprintf("request(%d)", 10000+code))
	}
	Equal(t, strings.Count(Scrape(b.registry), `tollbridge_diameter_requests_total{app="OCS",command="other"`), 65)
}
