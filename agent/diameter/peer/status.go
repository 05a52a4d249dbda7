package peer

import (
	"fmt"
	"slices"
	"strings"
)

// Status describes one endpoint, for the console.
type Status struct {
	Endpoint
	State     State
	Host      string // the peer's Origin-Host, once known
	StateID   uint32 // its Origin-State-Id, or 0
	Pending   int
	Resting   bool // out of turn after answers of 3002
	LastError string
	// Accepted says that the peer connects to us. Address is then its Origin-Host, and From is where it last came from.
	Accepted bool
	From     string
	Realm    string
	// Applications is what the peer has advertised, as numbers with spaces between them.
	Applications string
}

// Status describes every endpoint, except one whose peer has its link through another.
func (c *Client) Status() []Status {
	c.mu.Lock()
	shown := slices.DeleteFunc(slices.Clone(c.endpoints()), func(e *endpoint) bool {
		return !e.state.isOpen() && slices.ContainsFunc(c.standIns(e), func(other *endpoint) bool { return other.state.isOpen() })
	})
	c.mu.Unlock()
	statuses := make([]Status, len(shown))
	for i, e := range shown {
		statuses[i] = e.status()
	}
	return statuses
}

func (e *endpoint) status() Status {
	e.mu.Lock()
	status := Status{Endpoint: e.Endpoint, State: Initial, Resting: e.rest.until.Load() != 0, LastError: e.lastError, Accepted: e.side != dialled}
	e.mu.Unlock()
	l := e.link.Load()
	if l == nil {
		return status
	}
	status.Host = l.remote.host
	status.Realm = l.remote.realm
	status.StateID = l.remote.stateID
	status.Applications = strings.Trim(fmt.Sprint(l.remote.applications), "[]")
	if status.Accepted {
		status.From = l.from
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	status.State = l.watchdog.state
	status.Pending = len(l.pending)
	if l.leaving {
		status.State = Down
	}
	return status
}

// standIns gives the endpoints that reach e's peer from the other side, or that fit its pattern. The caller holds mu.
func (c *Client) standIns(e *endpoint) (found []*endpoint) {
	for _, other := range c.endpoints() {
		if other.side != e.side && e.host != "" && matches(e.host, other.host) {
			found = append(found, other)
		}
	}
	return found
}

// showLinks sets the gauge of each configured peer, whichever side made its link. One that fits a pattern has a gauge only while it is up,
// since nobody has said that it ought to be there. The caller holds mu.
func (c *Client) showLinks() {
	isUp := func(e *endpoint) bool { return e.usableLink() != nil }
	for _, e := range c.endpoints() {
		switch {
		case isUp(e), e.side != matched && slices.ContainsFunc(c.standIns(e), isUp):
			c.metrics.up.WithLabelValues(e.Address).Set(1)
		case e.side == matched:
			c.metrics.up.DeleteLabelValues(e.Address)
		default:
			c.metrics.up.WithLabelValues(e.Address).Set(0)
		}
	}
}
