//go:build compat

package compat

import (
	"encoding/json"
	"fmt"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// outcome is what the management API shows of a request in doubt.
// It is not the product's own type, which would follow a renamed field and so hide it.
type outcome struct {
	ID         string            `json:"id"`
	State      string            `json:"state"`
	User       string            `json:"user"`
	Operation  string            `json:"operation"`
	Key        string            `json:"key"`
	SessionID  string            `json:"session_id"`
	Action     string            `json:"action"`
	Subscriber string            `json:"subscriber"`
	Amount     string            `json:"amount"`
	Currency   string            `json:"currency"`
	Arguments  map[string]string `json:"arguments"`
}

func getJSON(t *testing.T, g *Instance, path string, into any) {
	t.Helper()
	body := g.Get(g.AdminURL+path).Want(t, 200).Body
	Must(t, json.Unmarshal([]byte(body), into))
}

func list(t *testing.T, g *Instance) (all []outcome) {
	t.Helper()
	getJSON(t, g, "api/outcomes", &all)
	return all
}

// awaitListed waits until a request is listed in a state, and returns its details.
func awaitListed(t *testing.T, g *Instance, sessionID, state string) (details outcome) {
	t.Helper()
	id := ""
	Eventually(t, sessionID+" is listed as "+state, func() bool {
		for _, o := range list(t, g) {
			if o.SessionID == sessionID && o.State == state {
				id = o.ID
			}
		}
		return id != ""
	})
	getJSON(t, g, "api/outcomes/"+id, &details)
	return details
}

func wantSameOutcome(t *testing.T, got, want outcome) {
	t.Helper()
	Equal(t, fmt.Sprintf("%+v", got), fmt.Sprintf("%+v", want))
}
