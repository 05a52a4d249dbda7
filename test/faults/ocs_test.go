package faults

import (
	"slices"
	"sync"
	"time"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// ocs is the model of a charging system: one or two servers with one ledger. It follows table 6 of RFC 8506, but
// has no timer of its own that frees a hold, so that a forgotten one shows.
type ocs struct {
	world *world

	mu       sync.Mutex
	sessions map[sessionAt]*session
	// answers has what was said to each request, for duplicate detection (RFC 6733, section 5.5.4).
	answers map[requestID]verdict
	returns time.Time
	// restarts raises the Origin-State-Id.
	restarts uint32
}

type sessionAt struct{ server, id string }

type requestID struct {
	session  string
	endToEnd uint32
}

type session struct {
	held       int64
	lastNumber uint32
}

// verdict is an answer's result code and its other AVPs.
type verdict struct {
	code uint32
	avps []byte
}

// process gives the answer of a server that the request has reached.
func (o *ocs) process(server string, r *request, trouble kind) verdict {
	o.mu.Lock()
	defer o.mu.Unlock()
	// A server at its limit answers before it looks for duplicates.
	switch trouble {
	case atLimit:
		return verdict{code: 4002}
	case failsBefore:
		return verdict{code: 5012}
	case vendorsRefusal:
		return verdict{avps: AVP(avp.ExperimentalResult, NumberAVP(avp.VendorID, 99999), NumberAVP(avp.ExperimentalResultCode, 4012))}
	}
	id := requestID{r.session, r.Header.EndToEndID}
	if earlier, isDuplicate := o.answers[id]; isDuplicate {
		o.takeOver(server, r.session)
		return earlier
	}
	answer := o.decide(server, r, trouble)
	answer.avps = slices.Concat(answer.avps, NumberAVP(avp.OriginStateID, 1+o.restarts))
	o.answers[id] = answer
	if trouble == serverRestarts {
		o.restarts++
		clear(o.sessions)
	}
	if trouble == failsAfter {
		return verdict{code: 5012}
	}
	return answer
}

func (o *ocs) decide(server string, r *request, trouble kind) verdict {
	if r.purpose.isOfSession() {
		return o.interrogate(sessionAt{server, r.session}, r, trouble)
	}
	if trouble == noCredit {
		return verdict{code: 4012}
	}
	if r.purpose == check {
		o.book(r, 0)
		return verdict{2001, NumberAVP(avp.CheckBalanceResult, 0)}
	}
	granted := grantFor(r.asked, trouble)
	o.book(r, granted)
	return verdict{2001, Grant(granted)}
}

// grantFor gives 3.00 of 7.25 as a part, and 8.00 as too much.
func grantFor(asked int64, trouble kind) int64 {
	switch trouble {
	case grantPartial:
		return max(1, asked*300/725)
	case grantTooLarge:
		return asked + 75
	}
	return asked
}

func (o *ocs) interrogate(at sessionAt, r *request, trouble kind) verdict {
	s := o.sessions[at]
	switch {
	case r.purpose == reserve && trouble == noCredit:
		return verdict{code: 4012}
	case r.purpose == reserve:
		s = &session{}
		o.sessions[at] = s
	case s == nil:
		return verdict{code: 5002}
	case r.asked == 0 && !r.terminates && o.world.isStrict:
		return verdict{code: 5005} // a real server wants a Requested-Service-Unit in every update
	case r.number <= s.lastNumber:
		return verdict{code: 5004} // out of sequence
	}
	s.lastNumber = r.number
	o.book(r, r.used)
	// An update that fails still has its usage debited, and ends the session.
	if code, fails := map[kind]uint32{noCredit: 4012, userUnknown: 5030}[trouble]; fails {
		delete(o.sessions, at)
		return verdict{code: code}
	}
	if r.terminates {
		delete(o.sessions, at)
		return verdict{code: 2001}
	}
	if r.asked == 0 {
		s.held = 0
		return verdict{code: 2001}
	}
	s.held = grantFor(r.asked, trouble)
	if trouble == otherUnit {
		return verdict{2001, AVP(avp.GrantedServiceUnit, NumberAVP(avp.CCTime, 60))}
	}
	return verdict{2001, slices.Concat(Grant(s.held), o.validity())}
}

func (o *ocs) validity() []byte {
	if o.world.validity == 0 {
		return nil
	}
	return NumberAVP(avp.ValidityTime, o.world.validity)
}

func (o *ocs) book(r *request, moved int64) {
	e := entry{purpose: r.purpose, session: r.session, reference: r.reference, number: r.number, asked: r.asked, moved: moved, sentAt: r.sentAt}
	if r.purpose == charge {
		e.asked = r.used
	}
	e.isTopUp = r.purpose == refund && o.world.stepOf(r.reference) == topsUp
	o.world.ledger.add(e)
	if moved > 0 {
		o.world.note("the ledger has %v", e)
	}
}

// held is what all open sessions hold together.
func (o *ocs) held() (cents int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, s := range o.sessions {
		cents += s.held
	}
	return cents
}

func (o *ocs) goAway(length time.Duration) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.returns = time.Now().Add(length)
}

func (o *ocs) isAway() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return time.Now().Before(o.returns)
}

// takeOver moves a session to the server that answers a duplicate in its own name. The manual asks that of servers behind retransmit.
func (o *ocs) takeOver(server, id string) {
	for at, s := range o.sessions {
		if at.id == id && at.server != server {
			delete(o.sessions, at)
			o.sessions[sessionAt{server, id}] = s
		}
	}
}
