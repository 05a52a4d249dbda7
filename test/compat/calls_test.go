//go:build compat

package compat

import (
	"fmt"
	"net/http"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	// users gives every call a user, because the user is a part of each stored key.
	users = `<users><user name="a" password="p"/></users>`

	// unknownOutcome is the phrase that every release has in its fault. The words around it may change.
	unknownOutcome = "the outcome is unknown"

	carriedOut    = `{"carried_out": true}`
	notCarriedOut = `{"carried_out": false}`
)

func call(g *Instance, operation, arguments string) Response {
	return g.Call(operation, arguments, Basic("a:p")...)
}

func charge(g *Instance, amount, reference string) Response {
	return call(g, "ChargeAmount", Payment(subscriber, amount, reference))
}

// reservation is what ReserveAmount tells its caller.
type reservation struct {
	id, sessionID string
}

// reserveTen holds 10 EUR. It always has the same reference, so a second call is a retry.
func reserveTen(t *testing.T, g *Instance) reservation {
	t.Helper()
	reply := call(g, "ReserveAmount", Payment(subscriber, "10", "hold")).Want(t, 200)
	return reservation{reply.Text("reservation"), reply.Text("sessionId")}
}

func (r reservation) charge(g *Instance, amount, reference string) Response {
	return call(g, "ChargeReservation", fmt.Sprintf("<reservation>%s</reservation><amount>%s</amount><reference>%s</reference>", r.id, amount, reference))
}

func (r reservation) release(g *Instance) Response {
	return call(g, "ReleaseReservation", "<reservation>"+r.id+"</reservation>")
}

// wantNoVerdict is all that a release owes to the retry of a call that today's binary has left open.
// It may be unable to read the record, but it must not tell the caller that money moved, or that none did.
func wantNoVerdict(t *testing.T, retry Response) {
	t.Helper()
	// A status of 0 means that no reply came at all.
	if retry.Status == http.StatusOK || retry.Status == 0 {
		t.Errorf("status %d, want a fault:\n%.3000s", retry.Status, retry.Body)
	}
	Lacks(t, retry.Body, "nothing was sent")
}
