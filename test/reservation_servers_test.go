package test

import (
	"fmt"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestAnswerThatRepeatsOurOriginHostDoesNotNameTheServer(t *testing.T) {
	var destinations Output
	port := ServePeer(t, func(link *Link, m *codec.Message) {
		fmt.Fprintf(&destinations, "%s ", m.AVPs.Find(avp.DestinationHost))
		link.Send(Answer(m, ResultFrom("GW.example.net", 2001)))
	})
	g := Setup{Files: BookingFiles(), Diameter: Params{"remote_port": port}}.Start(t)
	id := Book(g.Client, "", "reserve 5").Text("id")
	Book(g.Client, id, "charge 1").Want(t, 200, "granted")
	Book(g.Client, id, "release").Want(t, 200, "granted")
	Equal(t, destinations.String(), "ocs.example.net ocs.example.net ocs.example.net ")
}

func TestReleaseAfterAKillDuringReserveGoesToTheSameServer(t *testing.T) {
	t.Parallel()
	const count = 8
	var opened, released atomic.Int32
	server := func(host string) string {
		var sessions sync.Map
		return ServeNamedPeer(t, host, func(link *Link, m *codec.Message) {
			session := string(m.AVPs.Find(avp.SessionID))
			if strings.HasPrefix(Interrogation(m), "I/") {
				sessions.Store(session, true)
				opened.Add(1)
				return
			}
			if _, isOurs := sessions.Load(session); !isOurs {
				t.Errorf("%s got %s of another server's session", host, Interrogation(m))
			}
			link.Send(Answer(m, ResultFrom(host, 2001)))
			released.Add(1)
		})
	}
	setup := Setup{
		Files: BookingFiles(), Applications: StoreApp("sqlite:" + t.TempDir() + "/db"),
		Diameter: Params{"server_timeout": "3"}, DiameterConfig: Connections(0, server("a"), server("b")),
	}
	first := Program.Start(t, nil, "--config", setup.Write(t))
	first.AwaitLinks(t, 2)
	for range count {
		go Book(first.Client, "", "reserve 10 lifetime=2")
	}
	Eventually(t, "the requests have arrived", func() bool { return opened.Load() == count })
	first.Kill()
	setup.Start(t)
	Eventually(t, "each is released", func() bool { return released.Load() >= count })
}

// RFC 8506, section 5.7: with FAILOVER_SUPPORTED the session may move to another server.
func TestFailoverDoesNotNameTheConfiguredServer(t *testing.T) {
	t.Parallel()
	var destinations Output
	primary := newSwitchable(t, "a", true, NumberAVP(avp.CCSessionFailover, 1))
	standby := ServeNamedPeer(t, "b", func(link *Link, m *codec.Message) {
		fmt.Fprintf(&destinations, "%s ", m.AVPs.Find(avp.DestinationHost))
		answersAs("b")(link, m)
	})
	g := Setup{Files: BookingFiles(), Diameter: Params{"destination_host": "a"}, DiameterConfig: Connections(1, primary.port, standby)}.Start(t)
	g.AwaitLinks(t, 2)
	id := Book(g.Client, "", "reserve 5").Text("id")
	primary.up.Store(false)
	Must(t, (*primary.conn.Load()).Close())
	g.AwaitLinks(t, 1)
	Book(g.Client, id, "charge 1").Want(t, 200, "granted")
	Book(g.Client, id, "release").Want(t, 200, "granted")
	Book(g.Client, "", "reserve 5").Want(t, 200, "granted")
	Equal(t, destinations.String(), "b b b ")
}

// serveRelay gives each request to route, with its Destination-Host.
func serveRelay(t *testing.T, route func(m *codec.Message, destination string) []byte) string {
	const relayApplication = 0xFFFFFFFF
	listener := Listen(t)
	Accept(t, listener, func(conn net.Conn) {
		link := NewLink(conn)
		if cer := link.Next(); cer != nil {
			link.Send(Answer(cer, ResultFrom("relay", diam.Success), NumberAVP(avp.AuthApplicationID, relayApplication)))
		}
		link.ConverseAs("relay", func(link *Link, m *codec.Message) {
			link.Send(Answer(m, route(m, string(m.AVPs.Find(avp.DestinationHost)))))
		})
	})
	return Port(listener)
}

// The same section: without FAILOVER_SUPPORTED the session must not move.
func TestSessionBehindARelayLeavesADeadServerOnlyIfItMay(t *testing.T) {
	for name, c := range map[string]struct {
		failover         uint32
		configured, want string
	}{
		"allowed":                        {1, "", "I>;T>a;T>;"},
		"allowed, with destination_host": {1, "a", "I>a;T>a;T>;"},
		"not allowed":                    {0, "", "I>;T>a;T>a;"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var seen Output
			port := serveRelay(t, func(m *codec.Message, destination string) []byte {
				kind := Interrogation(m)[:1]
				fmt.Fprint(&seen, kind, ">", destination, ";")
				switch {
				case kind == "I":
					return append(ResultFrom("a", 2001), NumberAVP(avp.CCSessionFailover, c.failover)...)
				case destination == "a":
					return ResultFrom("relay", 3002)
				}
				return ResultFrom("b", 2001)
			})
			g := Setup{Files: BookingFiles(), Diameter: Params{"remote_port": port, "destination_host": c.configured}}.Start(t)
			id := Book(g.Client, "", "reserve 5").Text("id")
			Book(g.Client, id, "release")
			Book(g.Client, id, "release")
			Contains(t, seen.String(), c.want)
			Equal(t, len(g.Outcomes(t)), 0)
		})
	}
}
