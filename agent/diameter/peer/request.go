package peer

import (
	"errors"
	"slices"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
)

// Request is what to send. The client adds the origin and destination AVPs that it lacks.
type Request struct {
	Command     uint32
	Application uint32
	Proxiable   bool
	SessionID   string // goes first, unless empty
	AVPs        []*diam.AVP
	Deadline    time.Time
	// Observe, if set, is shown each try as it is handed to a link.
	Observe func(*codec.Message)
	// Continues says that the session began with an earlier request. Server is the node that holds it, if that is known.
	Continues bool
	Server    *Server
	// Choosing, if set, is told which of several servers a try is about to go to. Its error keeps the try from leaving.
	// It marks a request that opens a session, so one that may have reached a server goes to no other.
	Choosing func(host string) error
	// Late, if set, is given an answer that comes after Do has returned. It runs on a goroutine of its own.
	Late func(*codec.Message, Outcome)

	// Via is set by Do, to classify what it returns.
	Via Hop
}

// attempt follows one request across the links that it is tried on.
type attempt struct {
	*Request
	header      diam.Header
	destination string // the request's own Destination-Host
	realm       string // its Destination-Realm, if that does not depend on the link
	tried       []*link
	// refusedBy are those of the tried links that gave an answer. None of them gets the request again.
	refusedBy []*link
	// redirectedTo are the hosts that an answer of 3006 has named.
	redirectedTo []string
	// kept is what to return if no further try settles the request. Once its outcome is unknown, it stays.
	kept *result
}

// result is how one try ended.
type result struct {
	answer  *codec.Message
	failure *Error
	via     Hop
}

func (r *result) outcome() Outcome { return r.via.Outcome(r.answer, r.failure) }

func (a *attempt) inDoubt() bool { return a.kept != nil && a.kept.outcome() == Unknown }

// isBoundElsewhere keeps two servers from each holding funds for one session, of which only one would get the release.
func (a *attempt) isBoundElsewhere(peer *remote) bool {
	if a.Choosing == nil || !a.inDoubt() {
		return false
	}
	first := a.kept.via
	return !peer.is(first.Host) && (!first.Relay || !peer.relay)
}

// Do sends a request and waits for its answer.
//
// A request that reached a socket is sent again only if it was certainly not carried out, or
// with Retransmit on. Charging twice is worse than failing.
func (c *Client) Do(request *Request) (*codec.Message, *Error) {
	c.metrics.pending.Inc()
	defer c.metrics.pending.Dec()
	a := attempt{Request: request, header: diam.Header{CommandFlags: diam.RequestFlag,
		CommandCode: request.Command, ApplicationID: request.Application, EndToEndID: c.ids.endToEnd.Add(1)}}
	if request.Proxiable {
		a.header.CommandFlags |= diam.ProxiableFlag
	}
	if own := FindAVP(request.AVPs, avp.DestinationHost); own != nil {
		a.destination = string(own.Data.Serialize())
	}
	a.realm = c.realmOf(request)
	final := c.tryLinks(&a)
	request.Via = final.via
	return final.answer, final.failure
}

func (c *Client) tryLinks(a *attempt) result {
	for l := c.nextLink(a); l != nil; l = c.nextLink(a) {
		r, ended := c.try(a, l)
		a.tried = append(a.tried, l)
		if !ended {
			continue
		}
		again := c.triesAgain(&r) || a.redirects(&r)
		if again && r.answer != nil {
			a.refusedBy = append(a.refusedBy, l)
		}
		// A refusal or a failure of this try says nothing of an earlier one whose outcome is unknown.
		if a.inDoubt() && r.outcome() != Answered && (r.answer != nil || !r.failure.Kind.Sent()) {
			r = *a.kept
		}
		if !again {
			return r
		}
		a.kept = new(r)
		if a.inDoubt() {
			a.header.CommandFlags |= diam.RetransmittedFlag
		}
	}
	if a.kept != nil {
		return *a.kept
	}
	return result{failure: c.unavailable(a)}
}

func (c *Client) triesAgain(r *result) bool {
	if r.failure != nil {
		return r.failure.Kind == Lost && c.options.Retransmit
	}
	code, _ := r.answer.AVPs.Uint32(avp.ResultCode)
	return code == diam.TooBusy && (r.outcome() == NotCarriedOut || c.options.Retransmit)
}

func (c *Client) unavailable(a *attempt) *Error {
	switch {
	case len(a.tried) > 0:
		return failure(Unavailable, "no link of %s could take the request in time", c.options.Name)
	case !time.Now().Before(a.Deadline):
		return failure(Unavailable, "no time was left to send the request")
	case a.Server != nil:
		return failure(Unavailable, "no open link of %s leads to %s, which holds the session", c.options.Name, a.Server.Host)
	case a.destination != "":
		return failure(Unavailable, "no link of %s is open that leads to %s", c.options.Name, a.destination)
	case slices.ContainsFunc(c.endpoints(), func(e *endpoint) bool { return e.usableLink() != nil }):
		return failure(Unavailable, "no link of %s is open to a peer that offers application %d", c.options.Name, a.Application)
	}
	return failure(Unavailable, "no link of %s is open", c.options.Name)
}

// nextLink returns nil when there is nowhere left to try. Only a lost request waits for a link to open.
func (c *Client) nextLink(a *attempt) *link {
	for time.Now().Before(a.Deadline) {
		if a.kept == nil || a.kept.failure == nil {
			return c.pick(a)
		}
		changed := c.nextChange()
		if l := c.pick(a); l != nil {
			return l
		}
		select {
		case <-changed:
			// A link that was only suspect may be the one that is back.
			a.tried = slices.DeleteFunc(a.tried, func(l *link) bool { return l.usable.Load() && !slices.Contains(a.refusedBy, l) })
		case <-time.After(time.Until(a.Deadline)):
		}
	}
	return nil
}

// try reports false if nothing was written, and the request may go to another link.
func (c *Client) try(a *attempt, l *link) (_ result, ended bool) {
	wire, err := serialize(a.header, c.address(a.Request, l))
	if err != nil {
		return result{failure: failure(Invalid, "%v", err)}, true
	}
	if a.Choosing != nil && len(c.endpoints()) > 1 && !l.remote.relay {
		if err := a.Choosing(l.remote.host); err != nil {
			return result{failure: failure(Unavailable, "%v", err)}, true
		}
	}
	if !time.Now().Before(a.Deadline) {
		return result{}, false
	}
	x := newExchange(awaited{command: a.Command, sessionID: a.SessionID, late: a.Late})
	if !l.enqueue(x, wire) {
		return result{}, false
	}
	c.observe(a, x)
	l.await(x, time.Until(a.Deadline))
	r := result{via: l.remote.hop(nil)}
	switch {
	case x.err == nil:
		r.failure = x.mismatch(&x.answer)
		if r.failure == nil {
			r.answer, r.via = &x.answer, l.remote.hop(&x.answer)
			l.endpoint.rest.note(r.answer, c.options.MaxReconnect, l.endpoint.log)
		}
	case !x.written:
		return r, false
	case errors.Is(x.err, errExpired):
		r.failure = failure(Timeout, "no answer from %s in time", l.endpoint.Address)
	default:
		r.failure = failure(Lost, "%v", x.err)
	}
	return r, true
}

func (c *Client) observe(a *attempt, x *try) {
	switch {
	case a.kept == nil:
	case a.inDoubt():
		c.metrics.resent.WithLabelValues("retransmit").Inc()
	case a.redirectedTo != nil:
		c.metrics.resent.WithLabelValues("redirect").Inc()
	default:
		c.metrics.resent.WithLabelValues("too_busy").Inc()
	}
	if a.Observe != nil {
		sent := codec.Message{Header: a.header, AVPs: x.wire[diam.HeaderLength:]}
		sent.Header.HopByHopID = x.hopByHop
		a.Observe(&sent)
	}
}
