package peer

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func bothWays(ourName string) func(*Options) {
	return func(o *Options) { o.OriginHost, o.Callers = ourName, []Caller{{Host: "ocs.example.net"}} }
}

// RFC 6733, section 5.6: "The responder connection will survive if the Origin-Host of the local Diameter entity is higher".
func TestWinnerKeepsThePeersConnection(t *testing.T) {
	scripted(t, bothWays("Zulu.example.net"), func(t *testing.T, f *fixture) {
		ours := NewLink(<-f.servers["a"].conns)
		cer := expect(t, ours, diam.CapabilitiesExchange)
		theirs, cea := openDoor(t, f.Client).knock("ocs.example.net")
		defer theirs.Close()
		Equal(t, resultOf(cea), 2001)
		ours.Send(Answer(cer, Result(4003)))
		prove(t, theirs)
		f.grant(theirs)
		time.Sleep(20 * time.Second)
		Equal(t, f.servers["a"].dials.Load(), 1)
		Equal(t, len(f.Status()), 1)
		Equal(t, f.metric(`tollbridge_diameter_peer_up{app="OCS",peer="a"}`), 1)

		Must(t, theirs.Close())
		f.grant(f.servers["a"].open())
	})
}

// A peer that holds no election accepts our CER although it has lost, and then closes either connection.
func TestWinnerKeepsWhatAPeerWithoutElectionsLeaves(t *testing.T) {
	for _, closesItsOwn := range []bool{true, false} {
		scripted(t, bothWays("zulu.example.net"), func(t *testing.T, f *fixture) {
			ours := NewLink(<-f.servers["a"].conns)
			cer := expect(t, ours, diam.CapabilitiesExchange)
			theirs, _ := openDoor(t, f.Client).knock("ocs.example.net")
			defer theirs.Close()
			ours.Send(Answer(cer, Result(2001), NumberAVP(avp.AuthApplicationID, 4)))
			synctest.Wait()
			if closesItsOwn {
				Must(t, theirs.Close())
				synctest.Wait()
				f.grant(ours)
			} else {
				prove(t, theirs)
				Equal(t, ours.Next(), nil)
				f.grant(theirs)
			}
			Equal(t, f.servers["a"].dials.Load(), 1)
		})
	}
}

func TestLoserWaitsForItsOwnDial(t *testing.T) {
	for _, isAnswered := range []bool{true, false} {
		scripted(t, bothWays("alpha.example.net"), func(t *testing.T, f *fixture) {
			ours := NewLink(<-f.servers["a"].conns)
			cer := expect(t, ours, diam.CapabilitiesExchange)
			theirs := openDoor(t, f.Client).connect("192.0.2.1")
			defer theirs.Close()
			theirs.Send(cerOf("ocs.example.net"))
			f.quiet(theirs)
			if isAnswered {
				ours.Send(Answer(cer, Result(2001), NumberAVP(avp.AuthApplicationID, 4)))
				Equal(t, resultOf(expect(t, theirs, diam.CapabilitiesExchange)), 4003)
				synctest.Wait() // the refusal may leave before our own link takes requests
				f.grant(ours)
				return
			}
			f.servers["a"].down.Store(true)
			Must(t, ours.Close())
			Equal(t, resultOf(expect(t, theirs, diam.CapabilitiesExchange)), 2001)
			prove(t, theirs)
			f.grant(theirs)
		})
	}
}

// slowConn delays each write, and counts itself while it is open.
type slowConn struct {
	net.Conn
	delay func()
	gone  func()
}

func (c slowConn) Write(p []byte) (int, error) { c.delay(); return c.Conn.Write(p) }
func (c slowConn) Close() error                { c.gone(); return c.Conn.Close() }

// Two nodes dial each other with seeded delays, and send all the while. No request may fall into a connection that the election drops.
func TestBothSidesDialAtOnce(t *testing.T) {
	for seed := range uint64(100) {
		synctest.Test(t, func(t *testing.T) {
			var mu sync.Mutex
			random := rand.New(rand.NewPCG(seed, 1))
			delay := func() {
				mu.Lock()
				pause := time.Duration(random.Int64N(1 + int64(seed%5)*int64(40*time.Millisecond)))
				mu.Unlock()
				time.Sleep(pause)
			}
			var ends atomic.Int32
			wrap := func(conn net.Conn) net.Conn {
				ends.Add(1)
				return &slowConn{conn, delay, sync.OnceFunc(func() { ends.Add(-1) })}
			}
			var nodes [2]*Client
			var doors [2]*door
			for i := range nodes {
				nodes[i] = NewClient(Options{
					Name: "N", OriginHost: fmt.Sprintf("n%d.example.net", i), OriginRealm: "example.net", AuthApplications: []uint32{4},
					Endpoints: []Endpoint{{Address: "other"}}, Callers: []Caller{{Host: "*.example.net"}},
					Timeout: 5 * time.Second, Watchdog: 30 * time.Second, MaxReconnect: 30 * time.Second,
					Logger: new(Output).Logger(), Registerer: prometheus.NewRegistry(),
					Serve: func(_ *codec.Message, reply func(uint32, []*diam.AVP) bool) { reply(2001, nil) },
					Dial: func(context.Context, string) (net.Conn, error) {
						delay()
						ours, theirs := net.Pipe()
						doors[1-i].conns <- wrap(theirs)
						return wrap(ours), nil
					},
				})
				doors[i] = openDoor(t, nodes[i])
			}
			ctx, cancel := context.WithCancel(t.Context())
			var running, senders sync.WaitGroup
			defer running.Wait()
			defer cancel()
			for _, node := range nodes {
				running.Go(func() { delay(); node.Run(ctx) })
				senders.Go(func() { sendThroughElection(t, node, seed) })
			}
			senders.Wait()
			synctest.Wait()
			Equal(t, ends.Load(), 2)
		})
	}
}

func sendThroughElection(t *testing.T, node *Client, seed uint64) {
	wasAnswered := false
	for began := time.Now(); time.Since(began) < 5*time.Second; time.Sleep(50 * time.Millisecond) {
		_, failure := node.Do(&Request{Command: diam.CreditControl, Application: 4, Deadline: time.Now().Add(5 * time.Second)})
		if failure != nil && (wasAnswered || failure.Kind.Sent()) {
			t.Errorf("seed %d: %v", seed, failure)
		}
		wasAnswered = wasAnswered || failure == nil
	}
	if !wasAnswered {
		t.Errorf("seed %d: no link opened", seed)
	}
}
