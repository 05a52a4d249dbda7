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
	// idleAt is when a crowded server's queue will be empty.
	idleAt time.Time
	// requests has all that left a gateway, and sent the answers that went back.
	requests []*request
	sent     []sentAnswer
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
	// otherCode is that of a service that was refused, or a vendor's.
	otherCode uint32
}

func (v verdict) codes() []uint32 {
	return only([]uint32{v.code, v.otherCode}, func(code uint32) bool { return code != 0 })
}

// sentAnswer has the result codes that a row may give for an answer.
type sentAnswer struct {
	*request
	codes []uint32
	// isUnheard is set if it left while all replicas were stopped.
	isUnheard bool
}

// brokeSubscriber never has credit.
const brokeSubscriber = "15555550100"

// process gives the answer of a server that the request has reached.
func (o *ocs) process(server string, r *request, trouble kind) verdict {
	o.mu.Lock()
	defer o.mu.Unlock()
	// A server at its limit answers before it looks for duplicates.
	if r.purpose.pays() && slices.Contains([]kind{atLimit, failsBefore, vendorsRefusal}, trouble) {
		o.world.ledger.addRefusal(entry{request: r, server: server, bookedAt: time.Now()})
	}
	switch trouble {
	case atLimit:
		return verdict{code: 4002}
	case failsBefore:
		return verdict{code: 5012}
	case vendorsRefusal:
		return verdict{otherCode: 4012, avps: AVP(avp.ExperimentalResult, NumberAVP(avp.VendorID, 99999), NumberAVP(avp.ExperimentalResultCode, 4012))}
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
	if r.subscriber == brokeSubscriber {
		trouble = noCredit
	}
	granted, answer := grantEvent(r, trouble)
	switch {
	case trouble != noCredit:
		o.book(server, r, granted)
	case r.purpose.pays():
		o.world.ledger.addRefusal(entry{request: r, server: server, bookedAt: time.Now()})
	}
	return answer
}

// grantEvent gives what a one-time event moves, and its answer.
func grantEvent(r *request, trouble kind) (int64, verdict) {
	switch {
	case len(r.services) > 0:
		return grantServices(r, trouble)
	case trouble == noCredit:
		return 0, verdict{code: 4012}
	case r.purpose == check:
		return 0, verdict{code: 2001, avps: NumberAVP(avp.CheckBalanceResult, 0)}
	case r.isUnpriced, r.isDeclared:
		return r.asked, verdict{code: 2001}
	}
	granted := grantFor(r.asked, trouble)
	return granted, verdict{code: 2001, avps: Grant(granted)}
}

// grantServices answers 2001, and gives each service its own result. Trouble with the amount strikes the last of them.
func grantServices(r *request, trouble kind) (sum int64, answer verdict) {
	answer.code = 2001
	for i, s := range r.services {
		granted, isLast := s.asked, i == len(r.services)-1
		switch {
		case trouble == noCredit, trouble == grantPartial && isLast && i > 0:
			granted, answer.otherCode = 0, 4012
		case isLast && !r.isUnpriced:
			granted = grantFor(s.asked, trouble)
		}
		sum += granted
		answer.avps = append(answer.avps, s.answer(granted)...)
	}
	return sum, answer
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
	if r.used > s.held {
		o.world.breach("Bounded", "a charge exceeds its hold: %s of %s for %s", euros(r.used), euros(s.held), r.reference)
	}
	o.book(at.server, r, r.used)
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
		return verdict{code: 2001, avps: AVP(avp.GrantedServiceUnit, NumberAVP(avp.CCTime, 60))}
	}
	return verdict{code: 2001, avps: slices.Concat(Grant(s.held), o.validity())}
}

func (o *ocs) validity() []byte {
	if o.world.validity == 0 {
		return nil
	}
	return NumberAVP(avp.ValidityTime, o.world.validity)
}

func (o *ocs) book(server string, r *request, moved int64) {
	w := o.world
	e := entry{request: r, server: server, moved: moved, bookedAt: time.Now()}
	e.isTopUp = r.purpose == refund && (r.isDeclared || w.stepOf(r.reference) == topsUp)
	e.overrules = w.operator == hasty && r.fault.kind == requestLate &&
		slices.ContainsFunc(w.allSettled(), func(s settled) bool { return s.isAbout(e) && s.denies() })
	w.ledger.add(e)
	if moved > 0 {
		w.note("the ledger has %v", e)
	}
}

func (o *ocs) noteRequest(r *request) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.requests = append(o.requests, r)
}

func (o *ocs) allRequests() []*request {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Clone(o.requests)
}

func (o *ocs) noteAnswer(r *request, codes ...uint32) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.sent = append(o.sent, sentAnswer{r, codes, time.Now().UnixNano() < o.world.backAt.Load()})
}

func (o *ocs) allAnswers() []sentAnswer {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Clone(o.sent)
}

func (o *ocs) isOpen(id string) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.sessions[sessionAt{firstServer, id}] != nil || o.sessions[sessionAt{secondServer, id}] != nil
}

// free is the operator's ending of a session by hand.
func (o *ocs) free(id string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	delete(o.sessions, sessionAt{firstServer, id})
	delete(o.sessions, sessionAt{secondServer, id})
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

// serviceTime is longer than a caller waits for a place.
const serviceTime = 900 * time.Millisecond

// queueUp gives the time until a request that arrives now is served.
func (o *ocs) queueUp() time.Duration {
	if !o.world.isCrowded {
		return 0
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	wait := max(0, time.Until(o.idleAt)) + serviceTime
	o.idleAt = time.Now().Add(wait)
	return wait
}

// isIdle says that the queue's last answer has had time to be stored.
func (o *ocs) isIdle() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return time.Since(o.idleAt) > serviceTime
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
