package peer

import (
	"context"
	"net"
	"strings"
)

// This file is the peer state machine of RFC 6733, section 5.6. It leaves one link to a peer that both dials and is dialled.
// The state Closing is a link's leave-taking, and the watchdog is a machine of its own.
//
// The RFC knows whom it dials. We know only an address until the peer has answered once, so till then a dial may lead to any peer.

type peerState string

const (
	stateClosed      peerState = "Closed"
	waitConnAck      peerState = "Wait-Conn-Ack"
	waitICEA         peerState = "Wait-I-CEA"
	waitConnAckElect peerState = "Wait-Conn-Ack/Elect"
	waitReturns      peerState = "Wait-Returns"
	iOpen            peerState = "I-Open"
	rOpen            peerState = "R-Open"
)

func (s peerState) isOpen() bool { return s == iOpen || s == rOpen }

func (s peerState) isDialling() bool { return s == waitConnAck || s == waitICEA }

// afterConnCER takes the event R-Conn-CER. An open state stays, and its action is R-Reject.
// The winner does not wait for its own dial, since whatever that brings leads to R-Open.
func (s peerState) afterConnCER(wins bool) peerState {
	switch {
	case s.isOpen():
		return s
	case s == stateClosed, wins:
		return rOpen
	case s == waitConnAck:
		return waitConnAckElect
	}
	return waitReturns
}

// wins holds the election of section 5.6.4. The winner keeps the connection that the other has made.
func (c *Client) wins(host string) bool {
	return strings.ToLower(c.options.OriginHost) > strings.ToLower(host)
}

// standing is an endpoint's part in its peer's state. It belongs to Client.mu.
type standing struct {
	state peerState
	// host is the peer's Origin-Host, or a Caller's pattern. It is empty until a dialled peer has answered.
	host string
	// dial numbers the attempt that is under way, among all of the client's.
	dial uint64
	// socket is the connection of R-Open.
	socket net.Conn
}

func (s *standing) mayLeadTo(host string) bool {
	return s.host == "" || strings.EqualFold(s.host, host)
}

// stateOf leaves out the dials after the one with this number. The caller holds mu.
func (c *Client) stateOf(host string, lastDial uint64) peerState {
	state := stateClosed
	for _, e := range c.endpoints() {
		switch {
		case !e.mayLeadTo(host):
		case e.state.isOpen():
			return e.state
		case e.state.isDialling() && e.dial <= lastDial:
			state = e.state
		}
	}
	return state
}

// acceptedFrom gives the endpoint that is R-Open for this peer, or nil. The caller holds mu.
func (c *Client) acceptedFrom(host string) *endpoint {
	for _, e := range c.endpoints() {
		if e.state == rOpen && strings.EqualFold(e.host, host) {
			return e
		}
	}
	return nil
}

func (c *Client) setState(e *endpoint, state peerState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e.state = state
	c.announceChange()
}

// start is the event Start. It waits while the peer's own connection is open, and reports false if ctx ends.
func (c *Client) start(ctx context.Context, e *endpoint) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for ctx.Err() == nil && c.acceptedFrom(e.host) != nil {
		c.awaitChange(ctx)
	}
	if ctx.Err() != nil {
		return false
	}
	c.dials++
	e.state = waitConnAck
	e.dial = c.dials
	return true
}

// awaitTrial holds back a winner whose own CER has been accepted too, until the peer's connection has passed its trial or closed.
//
// The RFC's winner drops its own connection at once. But Erlang/OTP holds no election: it keeps whichever opened first, and closes
// the other. Both would then be gone, and OTP discards the requests on the next one until its own slow REOPEN is over.
func (c *Client) awaitTrial(ctx context.Context, host string) {
	ctx, cancel := context.WithTimeout(ctx, c.options.Timeout)
	defer cancel()
	c.mu.Lock()
	defer c.mu.Unlock()
	for ctx.Err() == nil {
		rival := c.acceptedFrom(host)
		if rival == nil || rival.usableLink() != nil {
			return
		}
		c.awaitChange(ctx)
	}
}

// returned ends a dial, by I-Rcv-CEA or by a failure. host is empty if the peer has not named itself.
// It gives I-Open, R-Open if the peer's own connection stays in place of this one, or Closed.
func (c *Client) returned(e *endpoint, host string, isAccepted bool) peerState {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.announceChange()
	if host != "" {
		e.host = host
	}
	e.state = stateClosed
	rival := c.acceptedFrom(e.host)
	switch {
	case rival != nil && (!isAccepted || c.wins(host) || rival.usableLink() != nil):
		return rOpen
	case !isAccepted:
		return stateClosed
	case rival != nil:
		// We lost an election that we could not hold in time, not knowing whom we dialled. That link has carried no request.
		_ = rival.socket.Close()
	}
	e.state = iOpen
	return iOpen
}

// admission is what became of a peer's CER.
type admission int

const (
	rejected admission = iota
	admitted
	// onTrial is admitted, but the peer may still close the connection. So it must pass the watchdog's REOPEN before it gets a request.
	onTrial
	noRoom
)

// admit is the event R-Conn-CER. A loser waits here until its own dial has returned.
func (c *Client) admit(ctx context.Context, caller *Caller, t *transport) (*endpoint, admission) {
	// A peer that has closed its link may be back before we have noticed.
	grace, cancel := context.WithTimeout(ctx, idleGrace)
	defer cancel()
	c.mu.Lock()
	defer c.mu.Unlock()
	host := t.remote.host
	lastDial := c.dials
	outcome := admitted
	for ctx.Err() == nil {
		state := c.stateOf(host, lastDial)
		switch {
		case state.isOpen() && grace.Err() != nil:
			return nil, rejected
		case state.isOpen():
			c.awaitChange(grace)
		case state.afterConnCER(c.wins(host)) != rOpen:
			c.awaitChange(ctx)
		default:
			return c.openAccepted(caller, t, outcome)
		}
		outcome = onTrial
	}
	return nil, rejected
}

// openAccepted enters R-Open. The caller holds mu.
func (c *Client) openAccepted(caller *Caller, t *transport, outcome admission) (*endpoint, admission) {
	e := c.endpointFor(caller, t.remote.host)
	if e == nil {
		return nil, noRoom
	}
	e.state = rOpen
	e.socket = t.socket
	c.announceChange()
	for _, other := range c.endpoints() {
		if other.side == dialled && other.mayLeadTo(t.remote.host) {
			return e, onTrial
		}
	}
	return e, outcome
}
