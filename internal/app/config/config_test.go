package config

import (
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// The comments mark where tests add settings. Tests depend on the line numbers.
const minimal = `<n2svcd><applications>
<application name="S" module="SoapServerApp"><parameters><parameter name="anonymous" value="yes"/><!--soap--></parameters>
  <config><handlers><handler application="L"/></handlers><!--soap config--></config></application>
<application name="L" module="LogicApp"><parameters><parameter name="default_diameter_app_name" value="D"/><!--logic--></parameters>
  <config><services><service module="SoapServerApp::SoapLuaService" script_dir="scripts"><!--service--></service></services>
  <agents><agent module="DiameterApp::DiameterLuaAgent" libs="x"/></agents></config></application>
<application name="D" module="DiameterApp"><include><lib>x</lib></include><parameters><parameter name="remote_host" value="ocs"/><!--diameter--></parameters>
  <config><!--diameter config--></config></application>
<!--more--></applications></n2svcd>`

func parameter(name, value string) string {
	return fmt.Sprintf(`<parameter name="%s" value="%s"/>`, name, value)
}

// edit takes pairs of a mark, or any text, and its replacement.
func edit(pairs ...string) string {
	text := minimal
	for i := 0; i < len(pairs); i += 2 {
		if mark := "<!--" + pairs[i] + "-->"; strings.Contains(text, mark) {
			text = strings.Replace(text, mark, pairs[i+1]+mark, 1)
		} else {
			text = strings.Replace(text, pairs[i], pairs[i+1], 1)
		}
	}
	return text
}

func parse(text string) (*Config, string) {
	env := map[string]string{"PORT": "9", "EMPTY": "", "ODD": `<a & "b"> ${PORT}`}
	config, problems := Parse("/etc/gw/n2svcd.xml", []byte(text), func(name string) (string, bool) {
		value, ok := env[name]
		return value, ok
	})
	return config, problems.Error()
}

func load(t *testing.T, pairs ...string) *Config {
	t.Helper()
	config, problems := parse(edit(pairs...))
	if problems != "" {
		t.Fatal(problems)
	}
	return config
}

func TestDefaults(t *testing.T) {
	c := load(t, "diameter", parameter("origin_host", "gw.example.net"))
	soap, logic, peer := c.Soap[0], c.Logic[0], c.Diameter[0].Peer
	Equal(t, fmt.Sprintln(soap.Address, soap.MaxRequestBytes, soap.ReplayTTL), ":7077 1048576 24h0m0s\n")
	Equal(t, fmt.Sprintln(logic.ScriptDir, logic.Timeout, logic.MaxConcurrent, logic.Routes), "/etc/gw/scripts 10s 4096 map[:D]\n")
	Equal(t, fmt.Sprintln(peer.Endpoints, peer.OriginRealm, peer.AuthApplications, peer.Timeout, peer.Watchdog, peer.MaxReconnect, peer.Retransmit, peer.AddressPeer),
		"[{ocs:3868 1}] example.net [4] 5s 30s 30s false true\n")
	Equal(t, fmt.Sprintln(c.Store.DefaultFile, c.Store.HistoryDays, c.Diameter[0].UnknownResultCodes), "/etc/gw/data/tollbridge.db 90 [5012]\n")
	Equal(t, c.Manage.Address, "127.0.0.1:8088")
	Equal(t, c.Manage.StrictReadiness, true)
	Equal(t, load(t, "more", `<application name="M" module="ManageApp"/>`).Manage.StrictReadiness, true)
}

func TestValues(t *testing.T) {
	c := load(t,
		"soap", parameter("local_port", " ${PORT}${EMPTY:-0}${UNSET:-} ")+parameter("local_host", "::1")+parameter("socket_buffer_size", "1"),
		"logic", parameter("lua_lib_path", "lib/?.lua;lib/?/init.lua;/opt/lua;;")+parameter("lua_script_dir", "../all")+parameter("script_timeout", ".25"),
		`script_dir="scripts"`, `script_subdir="soap"`,
		"service", `<globals><global name="ODD" value=" ${ODD} $${x}"/><global name="NESTED" value="${UNSET:-a/${EMPTY:-b}/${PORT:-c}}"/></globals>`,
		"diameter", parameter("retransmit", "On")+parameter("force_destination_host", "F")+parameter("auth_application_id", "4, 16777217")+parameter("ssl", "y"),
		"diameter config", `<client_connections><client_connection remote_port="1"/><client_connection remote_host="b" priority="2"/></client_connections>
			<avps><avp name="Custom-1" code="9" vendor_id="5" type="DiameterIdentity" mandatory="1"/></avps>`)
	Equal(t, c.Soap[0].Address, "[::1]:90")
	Equal(t, fmt.Sprint(c.Logic[0].LibraryDirs), "[/etc/gw/lib /opt/lua]")
	Equal(t, c.Logic[0].ScriptDir, "/etc/all/soap")
	Equal(t, c.Logic[0].Timeout, 250*time.Millisecond)
	Equal(t, c.Logic[0].Globals["ODD"], ` <a & "b"> ${PORT} ${x}`)
	Equal(t, c.Logic[0].Globals["NESTED"], "a/b/9")
	d := c.Diameter[0]
	Equal(t, fmt.Sprintln(d.Peer.Retransmit, d.Peer.AddressPeer, d.Peer.AuthApplications, d.Peer.Endpoints), "true false [4 16777217] [{ocs:1 1} {b:3868 2}]\n")
	Equal(t, fmt.Sprintln(d.AVPs[0].Name, d.AVPs[0].Vendor, d.AVPs[0].Type, d.AVPs[0].Mandatory), "Custom-1 5 DiamIdent true\n")
	Equal(t, d.TLS.Verify, tlsfile.VerifyAlways)
}

func TestMistakesNameTheLineAndTheRemedy(t *testing.T) {
	for _, c := range []struct{ at, text, want string }{
		{"soap", parameter("local_port", "http"), `:2: local_port: "http" is not a whole number from 0 to 65535`},
		{"soap", parameter("local_prot", "1"), `:2: warning: unknown parameter "local_prot" (did you mean local_port?)`},
		{"soap", parameter("ssl.SSL_cert", "x"), `:2: unknown parameter "ssl.SSL_cert"`},
		{"soap", parameter("replay_tl", "x"), `:2: unknown parameter "replay_tl" (did you mean replay_ttl?)`},
		{"soap", parameter("security", "x"), `:2: unknown parameter "security"`},
		{"soap", parameter("ssl", "yes"), `:2: ssl: give both`},
		{"soap", parameter("ssl.SSL_cert_file", "x"), `:2: ssl: certificate files are given but ssl is not`},
		{"soap", parameter("quirks_mode", "x"), `:2: quirks_mode: "x" is not implemented`},
		{"soap", parameter("local_host", "${UNSET}"), `:2: local_host: variable UNSET is not set`},
		{"soap", parameter("local_host", "${UNSET"), `:2: local_host: a variable is written`},
		{"soap", parameter("public_url", "pay.example"), `:2: public_url:`},
		{"soap", parameter("trusted_proxies", "lb"), `:2: trusted_proxies: "lb" is not an IP address`},
		{"soap", `<parameter name="ssl">yes</parameter>`, `:2: a parameter is written`},
		{"soap config", `<usres><user name="a" password="b"/></usres>`, `:3: <usres> is not known in <config> (did you mean users?)`},
		{"soap config", `<users/>`, `:3: <users> lists nobody`},
		{"soap config", `<users><user name="a" password="b" operation="X"/></users>`, `:3: unknown attribute "operation" (did you mean operations?)`},
		{"soap config", `<users><user name="a" password="${EMPTY}"/></users>`, `:3: user "a" needs either password or password_hash`},
		{"soap config", `<users><user name="a" password_hash="b"/></users>`, `:3: password_hash: this is not a bcrypt hash`},
		{"soap config", `<operations><operation name="a" replay_key="a..b"/></operations>`, `:3: replay_key:`},
		{"soap config", `<operation name="a" replay_key="b"/>`, `:3: <operation> is not known`},
		{"soap config", `<handlers><handler application="L"/></handlers>`, `:3: an earlier handler has the same path`},
		{`application="L"`, `application="l"`, `:3: application: there is no application named "l" (did you mean L?)`},
		{"diameter", parameter("origin_state_id", "7"), `:7: origin_state_id: "7" is not known; write auto, start_time or none`},
		{"diameter", parameter("unknown_result_codes", "5012, 2001"), `:7: unknown_result_codes: "2001" is not a whole number from 4000 to 5999`},
		{"logic", parameter("script_timeout", "5s"), `:4: script_timeout: "5s" is not a time`},
		{"logic", parameter("edr_enabled", "maybe"), `:4: edr_enabled: "maybe" is not a boolean`},
		{"logic", parameter("diameter_app_name_x", "S"), `:4: diameter_app_name_x: application "S" has module "SoapServerApp"; it must be a DiameterApp`},
		{`script_dir="scripts"`, "", `:5: the service needs script_dir`},
		{"diameter", parameter("remote_host", "x"), `:7: parameter "remote_host" is already set on line 7`},
		{`value="ocs"`, `value="ocs:3868"`, `:7: remote_host: "ocs:3868" is not a host name`},
		{`value="ocs"`, `value=""`, `:7: <application> needs the parameter remote_host`},
		{"diameter config", `<avps><avp name="A" code="1" type="Int"/></avps>`, `:8: type: unknown type "Int"; use one of None`},
		{"diameter config", `<avps><avp name="A" type="Time"/></avps>`, `:8: <avp> needs the attribute code`},
		{"more", `<application name="X" module="SmppApp"/>`, `:9: warning: application "X" is ignored`},
		{"more", `<application name="D" module="ManageApp"/>`, `:9: two applications are named "D"`},
		{`module="DiameterApp"`, `module="Other"`, `:4: default_diameter_app_name: application "D" has module "Other"`},
		{"soap", parameter("anonymus", "no"), `:2: unknown parameter "anonymus" (did you mean anonymous?)`},
		{"soap", parameter("anonymous-id", "a"), `:2: unknown parameter "anonymous-id" (did you mean anonymous_id?)`},
		{"diameter", parameter("unknown_result_code", "4010"), `:7: unknown parameter "unknown_result_code" (did you mean unknown_result_codes?)`},
		{"logic", parameter("unknown_result_codes", "4010"), `:4: unknown parameter "unknown_result_codes"`},
		{"more", `<application name="X" module="ManagerApp"/>`, `:9: application "X" is ignored: module "ManagerApp" is not implemented (did you mean ManageApp?)`},
		{"more", `<application name="M" module="ManageApp"/><application name="N" module="ManageApp"/>`, `:9: there can be only one ManageApp; move the settings of "N"`},
		{"</services>", `<service module="StoreApp::TimersLuaService" script_dir="t"/></services>`, `:5: module "StoreApp::TimersLuaService" is not known in <service>`},
		{"</services>", `<service module="StoreApp::TimerLuaService"/></services>`, `:5: the service needs script_dir`},
		{"</services>", strings.Repeat(`<service module="DiameterApp::DiameterLuaService" script_dir="p"/>`, 2) + "</services>", `:5: a LogicApp has one service of each module`},
		{"diameter config", `<handlers><handler application="L"/><handler application="M"/></handlers>`, `:8: an earlier handler takes the same requests`},
		{"more", "<oops>", `:9: expected </oops>`},
	} {
		_, problems := parse(edit(c.at, c.text))
		Contains(t, problems, "/etc/gw/n2svcd.xml"+c.want)
	}
}

func TestWhatWeDoNotImplementIsOnlyAWarning(t *testing.T) {
	config, problems := Parse("n2svcd.xml", []byte(edit(
		"logic", parameter("default_edr_app_name", "EDR")+parameter("edr_stream_key", "s")+parameter("trace_per_second", "1")+parameter("retention_count", "9"),
		"</services>", `<service module="SmppApp::SmppLuaService" script_dir="r"/><service module="SigtranApp::SigtranLuaService"/></services>`,
		"</agents>", `<agent module="DBApp::DBLuaAgent"/></agents>`,
		"more", `<application name="W" module="WatchdogApp"/><application name="DB" module="DBApp"><parameters>`+parameter("password", "p")+`</parameters></application>`,
	)), func(string) (string, bool) { return "", false })
	Must(t, problems.Err())
	Equal(t, len(problems), 8)
	Equal(t, len(config.Soap), 1)
}

func TestAllMistakesAreReportedAtOnce(t *testing.T) {
	_, problems := parse(edit("soap", parameter("local_port", "x"), "logic", parameter("trace_level", "9"), "diameter", parameter("vendor_id", "-1")))
	Equal(t, len(strings.Split(problems, "\n")), 3)
}

func TestEncodingsAndLineEndsGiveTheSameResult(t *testing.T) {
	clean := edit("service", `<globals><global name="G" value="é"/></globals>`, "more", `<application name="X" module="SmppApp"/>`)
	var wide []byte
	for _, unit := range utf16.Encode([]rune("\uFEFF" + clean)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, text := range []string{
		clean, "\uFEFF" + clean, string(wide), strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"),
		`<?xml version="1.0" encoding="windows-1252"?>` + strings.ReplaceAll(clean, "é", "\xE9"),
	} {
		config, problems := parse(text)
		Contains(t, problems, "n2svcd.xml:9: warning")
		Equal(t, config.Logic[0].Globals["G"], "é")
	}
	_, problems := parse(strings.ReplaceAll(clean, "é", "\xE9"))
	Contains(t, problems, ":5: byte 0xE9 is not valid UTF-8")
}
