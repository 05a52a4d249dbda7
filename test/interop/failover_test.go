//go:build interop

package interop

import (
	"net"
	"sync/atomic"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// behindRelay is a server that a relay connects to. It returns its identity and port.
func behindRelay(t *testing.T, host string, handle func(*Link, *codec.Message)) [2]string {
	listener := Listen(t)
	Accept(t, listener, func(conn net.Conn) {
		link := NewLink(conn)
		if cer := link.Next(); cer != nil {
			link.Send(Answer(cer, ResultFrom(host, 2001), AVP(avp.HostIPAddress, FromHex("0001 7f000001")), NumberAVP(avp.VendorID, 0),
				FromHex("0000010d 0000000b 6f637300"), NumberAVP(avp.AuthApplicationID, 4)))
			link.ConverseAs(host, handle)
		}
	})
	return [2]string{host, Port(listener)}
}

func chargingBehind(t *testing.T, relayPorts ...string) *Gateway {
	g := Setup{
		Files: Example(t), SoapConfig: `<operations><operation name="ChargeAmount" replay_key="reference"/></operations>`,
		Diameter: Params{"origin_host": "tcp.example.com", "destination_realm": "example.net"}, DiameterConfig: Connections(1, relayPorts...),
	}.Start(t)
	g.AwaitLinks(t, len(relayPorts))
	return g
}

func TestRelayThatLosesItsServerLeavesTheOutcomeUnknown(t *testing.T) {
	var debits atomic.Int32
	server := behindRelay(t, "a.example.net", func(link *Link, _ *codec.Message) { debits.Add(1); _ = link.Close() })
	g := chargingBehind(t, startRelay(t, "relay.example.org", NewAuthority(t), server).plainPort)
	for range 2 {
		g.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 500, "the outcome is unknown")
	}
	Equal(t, debits.Load(), 1)
	Contains(t, g.Log.String(), "diameter outcome unknown", "relay.example.org answered 3002")
	Equal(t, g.Metric("tollbridge_diameter_unknown_outcomes_total"), 1)
}

func TestTooBusyAfterARelaysOwnFailoverIsNotSentAgain(t *testing.T) {
	var debits atomic.Int32
	drops := behindRelay(t, "a.example.net", func(link *Link, _ *codec.Message) { debits.Add(1); _ = link.Close() })
	busy := behindRelay(t, "b.example.net", func(link *Link, m *codec.Message) {
		answer := Answer(m, ResultFrom("b.example.net", 3004))
		answer[4] |= diam.ErrorFlag
		link.Send(answer)
	})
	willing := behindRelay(t, "c.example.net", func(link *Link, m *codec.Message) {
		debits.Add(1)
		link.Send(Answer(m, ResultFrom("c.example.net", 2001)))
	})
	authority := NewAuthority(t)
	first, second := startRelay(t, "relay1.example.org", authority, drops, busy), startRelay(t, "relay2.example.org", authority, willing)
	g := chargingBehind(t, first.plainPort, second.plainPort)
	for range 2 {
		g.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 500, "the outcome is unknown")
	}
	Equal(t, debits.Load(), 1)
	Contains(t, g.Log.String(), "b.example.net answered 3004")

	// That the second relay would have debited.
	first.Kill()
	g.AwaitLinks(t, 1)
	g.Call("ChargeAmount", Payment(subscriber, "1", "next")).Want(t, 200)
	Equal(t, debits.Load(), 2)
}
