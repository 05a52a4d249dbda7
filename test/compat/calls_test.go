//go:build compat

package compat

import (
	"fmt"
	"testing"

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
	ID, SessionID string
}

// reserveTen holds 10 EUR. A second call with the same reference is a retry.
func reserveTen(t *testing.T, g *Instance, reference string) reservation {
	t.Helper()
	reply := call(g, "ReserveAmount", Payment(subscriber, "10", reference)).Want(t, 200)
	return reservation{reply.Text("reservation"), reply.Text("sessionId")}
}

func (r reservation) charge(g *Instance, amount, reference string) Response {
	return call(g, "ChargeReservation", fmt.Sprintf("<reservation>%s</reservation><amount>%s</amount><reference>%s</reference>", r.ID, amount, reference))
}

func (r reservation) release(g *Instance) Response {
	return call(g, "ReleaseReservation", "<reservation>"+r.ID+"</reservation>")
}
