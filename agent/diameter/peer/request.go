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
}

// attempt follows one request across the links that it is tried on.
type attempt struct {
	*Request
	header diam.Header
	tried  []*link
	// lost is set once a try was written and went unanswered: from then on the outcome is in doubt.
	lost *Error
	busy *codec.Message // the last answer of 3004
}

// Do sends a request and waits for its answer.
//
// A request that reached a socket is sent again only after an answer of 3004, or after
// its link failed with Retransmit on. Charging twice is worse than failing.
func (c *Client) Do(request *Request) (*codec.Message, *Error) {
	c.metrics.pending.Inc()
	defer c.metrics.pending.Dec()
	a := attempt{Request: request, header: diam.Header{CommandFlags: diam.RequestFlag,
		CommandCode: request.Command, ApplicationID: request.Application, EndToEndID: c.ids.endToEnd.Add(1)}}
	if request.Proxiable {
		a.header.CommandFlags |= diam.ProxiableFlag
	}
	for l := c.nextLink(&a); l != nil; l = c.nextLink(&a) {
		if answer, err := c.try(&a, l); answer != nil || err != nil {
			return answer, err
		}
		a.tried = append(a.tried, l)
	}
	switch {
	case a.lost != nil:
		return nil, a.lost
	case a.busy != nil:
		return a.busy, nil
	case len(a.tried) > 0:
		return nil, failure(Unavailable, "no link of %s could take the request in time", c.options.Name)
	case !time.Now().Before(a.Deadline):
		return nil, failure(Unavailable, "no time was left to send the request")
	}
	return nil, failure(Unavailable, "no link of %s is open", c.options.Name)
}

// nextLink returns nil when there is nowhere left to try. Only a retransmission waits for a link to open.
func (c *Client) nextLink(a *attempt) *link {
	for time.Now().Before(a.Deadline) {
		if a.lost == nil {
			return c.pick(a.tried)
		}
		opened := c.nextOpen()
		if l := c.pick(a.tried); l != nil {
			return l
		}
		select {
		case <-opened:
			// A link that was only suspect may be the one that is back.
			a.tried = slices.DeleteFunc(a.tried, func(l *link) bool { return l.usable.Load() })
		case <-time.After(time.Until(a.Deadline)):
		}
	}
	return nil
}

// try returns neither answer nor error if the request may go to another link.
func (c *Client) try(a *attempt, l *link) (*codec.Message, *Error) {
	wire, err := serialize(a.header, c.address(a.Request, l))
	if err != nil {
		return nil, failure(Invalid, "%v", err)
	}
	x := newExchange()
	if !l.enqueue(x, wire) {
		return nil, nil
	}
	c.observe(a, x)
	l.await(x, time.Until(a.Deadline))
	switch {
	case x.err == nil:
		return a.judge(&x.answer)
	case !x.written:
		return nil, nil
	case errors.Is(x.err, errExpired):
		return nil, failure(Timeout, "no answer from %s in time", l.endpoint.Address)
	}
	a.lost = failure(Lost, "%v", x.err)
	if !c.options.Retransmit {
		return nil, a.lost
	}
	a.header.CommandFlags |= diam.RetransmittedFlag
	return nil, nil
}

func (c *Client) observe(a *attempt, x *exchange) {
	if a.lost != nil {
		c.metrics.resent.WithLabelValues("retransmit").Inc()
	} else if a.busy != nil {
		c.metrics.resent.WithLabelValues("too_busy").Inc()
	}
	if a.Observe != nil {
		sent := codec.Message{Header: a.header, AVPs: x.wire[diam.HeaderLength:]}
		sent.Header.HopByHopID = x.hopByHop
		a.Observe(&sent)
	}
}

// judge makes sure that an answer belongs to the request and settles it.
func (a *attempt) judge(answer *codec.Message) (*codec.Message, *Error) {
	if answer.Header.CommandCode != a.Command {
		return nil, failure(Malformed, "the answer is for command %d, not %d", answer.Header.CommandCode, a.Command)
	}
	if count, whole := answer.AVPs.Count(); !whole {
		return nil, failure(Malformed, "AVP %d of the answer has a wrong length", count+1)
	}
	if session := answer.AVPs.Find(avp.SessionID); session != nil && a.SessionID != "" && string(session) != a.SessionID {
		return nil, failure(Malformed, "the answer has another Session-Id than the request")
	}
	switch result, _ := answer.AVPs.Uint32(avp.ResultCode); {
	case result == diam.TooBusy:
		a.busy = answer
		return nil, nil
	case isProtocolError(result) && a.lost != nil:
		// This says that the second try did not arrive, and nothing of the first.
		return nil, a.lost
	}
	return answer, nil
}

// address puts Session-Id first, then the routing AVPs that the request lacks, then its own.
func (c *Client) address(request *Request, l *link) []*diam.AVP {
	routing := []*diam.AVP{c.originHost, c.originRealm, l.destinationRealm, l.destinationHost}
	if !request.Proxiable {
		routing = routing[:2] // RFC 6733, section 6.1: a request for the peer itself has no destination
	}
	avps := make([]*diam.AVP, 0, 1+len(routing)+len(request.AVPs))
	if request.SessionID != "" {
		avps = append(avps, octets(avp.SessionID, request.SessionID))
	}
	for _, a := range routing {
		if a != nil && FindAVP(request.AVPs, a.Code) == nil {
			avps = append(avps, a)
		}
	}
	return append(avps, request.AVPs...)
}

// FindAVP returns the first IETF AVP with this code, or nil.
func FindAVP(avps []*diam.AVP, code uint32) *diam.AVP {
	for _, a := range avps {
		if a.Code == code && a.VendorID == 0 {
			return a
		}
	}
	return nil
}
