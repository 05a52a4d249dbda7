package test

import (
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// sessionScript opens a session and ends it. Between the two it waits for the peer at the route "gate", if asked to.
var sessionScript = Files{"scripts/Session.lua": DiameterScript(`
	local first = diameter.request("Credit-Control", { { name = "CC-Request-Type", value = tonumber(args.kind or 1) } }, true)
	local server = avp.get(first, "Origin-Host")
	if args.pause then diameter.request("Credit-Control", {}, true, { route = "gate", timeout = 25 }) end
	local avps = { { name = "Session-Id", value = first.session_id }, { name = "CC-Request-Type", value = 3 } }
	if args.address then avps[3] = { name = "Destination-Host", value = server } end
	return { servers = server .. " " .. avp.get(diameter.request("Credit-Control", avps), "Origin-Host") }`)}

func answersAs(host string, avps ...[]byte) func(*Link, *codec.Message) {
	return func(link *Link, m *codec.Message) { link.Send(Answer(m, append(avps, ResultFrom(host, 2001))...)) }
}

func TestSessionStaysWithOneOfTwoEqualPeers(t *testing.T) {
	ports := []string{ServeNamedPeer(t, "a", answersAs("a")), ServeNamedPeer(t, "b", answersAs("b"))}
	g := Setup{Files: sessionScript, Diameter: Params{}, DiameterConfig: Connections(0, ports...)}.Start(t)
	g.AwaitLinks(t, 2)
	for _, arguments := range []string{"", "<address/>"} {
		for range 6 {
			first, second, _ := strings.Cut(g.Call("Session", arguments).Want(t, 200).Text("servers"), " ")
			Equal(t, second, first)
		}
	}
}

func TestSyExampleEndsItsSessionWhereItBegan(t *testing.T) {
	var heard Output
	listening := func(host string) string {
		return ServeNamedPeer(t, host, func(link *Link, m *codec.Message) { fmt.Fprint(&heard, host); answersAs(host)(link, m) })
	}
	g := Setup{
		Files:    Files{"scripts/GetCounters.lua": ReadFile(t, filepath.Join(Root(), "examples/subscriber/scripts/GetCounters.lua"))},
		Diameter: Params{"auth_application_id": "16777302"}, DiameterConfig: Connections(0, listening("a"), listening("b")),
	}.Start(t)
	g.AwaitLinks(t, 2)
	for range 6 {
		g.Call("GetCounters", "<msisdn>1</msisdn>").Want(t, 200)
	}
	Equal(t, strings.NewReplacer("aa", ".", "bb", ".").Replace(heard.String()), "......")
}

// switchable is a peer that the test can take down and bring back.
type switchable struct {
	port string
	up   atomic.Bool
	conn atomic.Pointer[net.Conn]
}

func newSwitchable(t *testing.T, host string, up bool, avps ...[]byte) *switchable {
	listener := Listen(t)
	s := &switchable{port: Port(listener)}
	s.up.Store(up)
	Accept(t, listener, func(conn net.Conn) {
		if !s.up.Load() {
			_ = conn.Close()
			return
		}
		s.conn.Store(&conn)
		NewLink(conn).ConverseAs(host, answersAs(host, avps...))
	})
	return s
}

func TestSessionMovesOnlyIfItMay(t *testing.T) {
	RealTime(t)
	for name, c := range map[string]struct {
		answer          []byte
		arguments, want string
		standbyFails    bool
	}{
		"the primary comes back":    {nil, "", "b b", false},
		"its server fails":          {nil, "", "diameter: unavailable", true},
		"its named server fails":    {nil, "<address/>", "diameter: unavailable", true},
		"failover is not allowed":   {NumberAVP(avp.CCSessionFailover, 0), "", "diameter: unavailable", true},
		"failover is allowed":       {NumberAVP(avp.CCSessionFailover, 1), "", "b a", true},
		"failover is not needed":    {NumberAVP(avp.CCSessionFailover, 1), "", "b b", false},
		"the server keeps no state": {NumberAVP(avp.AuthSessionState, 1), "", "b a", true},
		"it was a one-time event":   {nil, "<kind>4</kind>", "b a", true},
	} {
		t.Run(name, func(t *testing.T) {
			primary, standby, resume := newSwitchable(t, "a", false), newSwitchable(t, "b", true, c.answer), make(chan func())
			gate := ServePeer(t, func(link *Link, m *codec.Message) { resume <- func() { link.Send(Answer(m, Result(2001))) } })
			g := Setup{
				Files: sessionScript, Logic: Params{"diameter_app_name_gate": "Gate", "script_timeout": "30"},
				Diameter: Params{"reconnect_interval": "0.05"}, DiameterConfig: Connections(1, primary.port, standby.port),
				Applications: `<application name="Gate" module="DiameterApp"><parameters><parameter name="remote_host" value="127.0.0.1"/>
					<parameter name="remote_port" value="` + gate + `"/></parameters></application>`,
			}.Start(t)
			g.AwaitLinks(t, 2)
			response := make(chan Response, 1)
			go func() { response <- g.Call("Session", "<pause/>"+c.arguments) }()
			open := <-resume
			primary.up.Store(true)
			if g.AwaitLinks(t, 3); c.standbyFails {
				standby.up.Store(false)
				Must(t, (*standby.conn.Load()).Close())
				g.AwaitLinks(t, 2)
			}
			open()
			Contains(t, (<-response).Body, c.want)
		})
	}
}

func TestPartialGrantIsRefundedWhereItWasMade(t *testing.T) {
	var heard Output
	stingy := func(host string) string {
		return ServeNamedPeer(t, host, func(link *Link, m *codec.Message) { fmt.Fprint(&heard, host); answersAs(host, Grant(1))(link, m) })
	}
	g := Setup{Files: Example(t), Diameter: Params{}, DiameterConfig: Connections(0, stingy("a"), stingy("b"))}.Start(t)
	g.AwaitLinks(t, 2)
	for i := range 4 {
		g.Call("ChargeAmount", Payment(Subscriber, "1", fmt.Sprint(i))).Want(t, 500, "InsufficientFunds")
	}
	Equal(t, strings.NewReplacer("aa", ".", "bb", ".").Replace(heard.String()), "....")
}

func TestCapabilitiesCanBeSet(t *testing.T) {
	cers, listener := make(chan *codec.Message, 10), Listen(t)
	vendorApplication := func(vendor, code, id uint32) []byte {
		return AVP(avp.VendorSpecificApplicationID, NumberAVP(avp.VendorID, vendor), NumberAVP(code, id))
	}
	Accept(t, listener, func(conn net.Conn) {
		link := NewLink(conn)
		cer := link.Next()
		link.Send(Answer(cer, Result(2001), vendorApplication(193, avp.AuthApplicationID, 16777232)))
		cers <- cer
		link.Converse(answersAs("a"))
	})
	Setup{Diameter: Params{
		"remote_port": Port(listener), "host_ip_address": "192.0.2.7, 2001:db8::7", "product_name": "Pay GW",
		"supported_vendor_id": "193, 5535", "vendor_specific_application_id": "193:16777232, 4, 10415:3:acct",
	}}.Start(t)
	cer := <-cers
	WantAVPs(t, cer, diam.CapabilitiesExchange, 0, AVP(avp.HostIPAddress, FromHex("0001 c0000207")), FromHex("0002 20010db8"), []byte("Pay GW"),
		NumberAVP(avp.SupportedVendorID, 193), NumberAVP(avp.SupportedVendorID, 5535), vendorApplication(193, avp.AuthApplicationID, 16777232),
		vendorApplication(10415, avp.AuthApplicationID, 4), vendorApplication(10415, avp.AcctApplicationID, 3))
	Lacks(t, string(cer.AVPs), string(FromHex("0001 7f000001")), string(NumberAVP(avp.SupportedVendorID, 10415)), "Tollbridge")

	wrong := Setup{Diameter: Params{"host_ip_address": "gw.example.net", "vendor_specific_application_id": "10415/4", "supported_vendor_id": "3GPP"}}
	Contains(t, Tollbridge(t, "", 1, "check", "--config", wrong.Write(t)), "host_ip_address: ", "vendor_specific_application_id: ", "supported_vendor_id: ")
}
