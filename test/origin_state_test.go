package test

import (
	"fmt"
	"net"
	"slices"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// RFC 6733, section 8.16: a node whose sessions survive its restart must not show a higher Origin-State-Id.
func TestOriginStateIsSentOnlyIfARestartLosesTheSessions(t *testing.T) {
	for _, c := range []struct {
		setting, store string
		isSent         bool
	}{
		{"", "", false}, {"", "memory", true}, {"", "sqlite:db", false}, {"auto", "sqlite:db", false}, {"start_time", "sqlite:db", true}, {"none", "memory", false},
	} {
		t.Run(c.setting+" "+c.store, func(t *testing.T) {
			t.Parallel()
			var seen Output
			listener := Listen(t)
			Accept(t, listener, func(conn net.Conn) {
				defer conn.Close()
				link := NewLink(conn)
				for m := link.Next(); m != nil; m = link.Next() {
					fmt.Fprintln(&seen, m.Header.CommandCode, m.IsRequest(), m.AVPs.Find(avp.OriginStateID) != nil)
					if m.IsRequest() {
						link.Send(Answer(m, Result(2001), NumberAVP(avp.AuthApplicationID, 4)))
					}
					if m.Header.CommandCode == diam.DeviceWatchdog && m.IsRequest() {
						link.Send(Wire(diam.Header{CommandFlags: diam.RequestFlag, CommandCode: diam.DeviceWatchdog}, Result(2001)))
					}
				}
			})
			setup := Setup{Diameter: Params{"remote_port": Port(listener), "ping_interval": "0.3", "origin_state_id": c.setting}}
			if c.store != "" {
				setup.Applications = StoreApp(c.store)
			}
			setup.Start(t)
			seen.Await(t, "280 false")
			Contains(t, seen.String(), fmt.Sprint("257 true ", c.isSent), fmt.Sprint("280 true ", c.isSent), fmt.Sprint("280 false ", c.isSent))
		})
	}
}

func inState(id uint32, answer []byte) []byte {
	return slices.Concat(answer, NumberAVP(avp.OriginStateID, id))
}

// Behind a relay, only the server's answers show its Origin-State-Id.
func TestHigherOriginStateInAnAnswerListsTheOpenReservations(t *testing.T) {
	for name, c := range map[string]struct {
		words string
		code  uint32
		said  string
	}{
		"it takes the charge":       {"charge 1", 2001, "granted - 1.00"},
		"it takes the final charge": {"charge 1 final=if_all", 2001, "granted - 1.00"},
		"it has lost the session":   {"charge 1", 5002, "refused reservation_closed"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			peer := NewSessionPeer(t)
			g := peer.Setup().Start(t)
			peer.Will(inState(7, Result(2001)), inState(7, Result(2001)), inState(6, Result(2001)))
			used := Book(g.Client, "", "reserve 2 reference=used").Text("id")
			idle := Book(g.Client, "", "reserve 5 reference=idle").Text("id")
			Book(g.Client, used, "charge 1").Want(t, 200, "granted - 1.00 1.00 1.00") // a lower one says nothing
			peer.Will(inState(8, Result(c.code)))
			Book(g.Client, used, c.words).Want(t, 200, c.said)
			fresh := Book(g.Client, "", "reserve 5 reference=fresh").Text("id")

			g.AwaitOutcome(t, "used", "unknown")
			g.Get(g.AdminURL+"api/outcomes/"+g.AwaitOutcome(t, "idle", "unknown")).Want(t, 200, "reservation:restart", "restarted while it held 5.00 EUR")
			Book(g.Client, idle, "charge 1").Want(t, 200, "not_taken reservation_closed")
			Book(g.Client, fresh, "charge 1").Want(t, 200, "granted")
			peer.Requests.Await(t, "T/1 used 0 cause 5") // DIAMETER_LINK_BROKEN
			Equal(t, len(g.Outcomes(t)), 2)
		})
	}
}
