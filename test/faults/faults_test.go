package faults

import (
	"fmt"
	"slices"
	"time"
)

// class is a sort of point.
type class string

const (
	aWrite   class = "write"
	aRequest class = "request"
	aPost    class = "HTTP request"
	aTry     class = "end of a try"
)

// point is a moment at which a fault may strike.
type point struct {
	class class
	// number counts the points of the class, from 1.
	number int
	// purpose is a request's.
	purpose purpose
}

type kind string

const (
	killBefore   kind = "the replica is killed before it"
	killAfter    kind = "the replica is killed after it"
	freezeBefore kind = "the replica freezes before it"
	freezeAfter  kind = "the replica freezes after it"

	writeLost        kind = "it is lost"
	writeLate        kind = "it times out, and takes effect later"
	writeUnconfirmed kind = "it takes effect, but times out"
	storeAway        kind = "the store goes away"

	requestLost    kind = "it never arrives"
	requestLate    kind = "it waits in the server's queue"
	answerLost     kind = "its answer is lost"
	answerLate     kind = "its answer is late"
	linkCut        kind = "it is carried out, and the link is cut"
	grantPartial   kind = "it is granted in part"
	grantTooLarge  kind = "it is granted more than it asked for"
	undelivered    kind = "it is carried out, and answered 3002"
	serverAway     kind = "the server goes away"
	tooBusy        kind = "it is answered 3004"
	redirected     kind = "it is redirected to the other server"
	redirectedLate kind = "it is carried out, and then redirected by a node behind the relay"
	noCredit       kind = "it is answered 4012"
	atLimit        kind = "it is answered 4002, unread"
	failsBefore    kind = "it is answered 5012, unread"
	failsAfter     kind = "it is carried out, and answered 5012"
	userUnknown    kind = "its usage is taken, and it is answered 5030"
	vendorsRefusal kind = "it is answered with a vendor's own 4012, unread"
	otherUnit      kind = "it is granted seconds in place of money"
	serverRestarts kind = "the server restarts after it, and forgets its sessions"
	reauthorized   kind = "a Re-Auth-Request follows it"
	aborted        kind = "an Abort-Session-Request follows it"
	partnerBusy    kind = "it is answered 503, unread"

	pricesEdited       kind = "the prices in the data files change"
	scriptsEdited      kind = "the amounts in the scripts change"
	diameterAppRenamed kind = "the DiameterApp is renamed"
	logicAppRenamed    kind = "the LogicApp is renamed"
)

// fault is one thing that goes wrong.
type fault struct {
	class  class
	number int
	kind   kind
	// length is how long a freeze, a delay or an outage lasts.
	length time.Duration
}

func (f fault) String() string {
	if f.length == 0 {
		return fmt.Sprintf("%s %d: %s", f.class, f.number, f.kind)
	}
	return fmt.Sprintf("%s %d: %s (%v)", f.class, f.number, f.kind, f.length)
}

// Lengths on either side of the default timeouts: 5 s for an answer, and 10 s for a script.
const (
	pastTheAnswer = 7 * time.Second
	pastTheScript = 16 * time.Second
)

// faultsAt lists all that can go wrong at a point.
func (s *scenario) faultsAt(p point) (all []fault) {
	add := func(length time.Duration, kinds ...kind) {
		for _, k := range kinds {
			all = append(all, fault{p.class, p.number, k, length})
		}
	}
	if p.class == aTry {
		add(0, s.possibleEdits()...)
		return all
	}
	add(0, killBefore, killAfter)
	if p.class == aPost {
		add(0, requestLost, answerLost, linkCut, partnerBusy)
		add(pastTheScript, freezeAfter)
		return all
	}
	add(pastTheScript, freezeBefore, freezeAfter)
	if p.class == aWrite {
		add(0, writeLost, writeLate, writeUnconfirmed)
		add(pastTheScript, storeAway)
		return all
	}
	add(0, requestLost, answerLost, linkCut, tooBusy, atLimit, failsBefore)
	add(pastTheAnswer, answerLate)
	add(pastTheScript, answerLate, serverAway)
	if s.layout == behindRelay {
		add(0, undelivered, redirectedLate)
	}
	if s.layout == twoServers {
		add(0, redirected)
	}
	if s.settings != trustingRefusals || p.purpose.isOfSession() {
		add(0, failsAfter)
	}
	switch p.purpose {
	case debit:
		add(0, noCredit, grantPartial, grantTooLarge)
		add(pastTheScript, requestLate)
	case refund:
		add(0, grantPartial)
		add(pastTheScript, requestLate)
	case reserve, update:
		add(0, noCredit, grantPartial, otherUnit, serverRestarts, reauthorized, aborted)
	case charge:
		add(0, noCredit, grantPartial, userUnknown, vendorsRefusal, serverRestarts, reauthorized, aborted)
	}
	return all
}

// strike counts a point, and gives the fault that is planned for it, if any.
func (w *world) strike(p point, what string) fault {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.calm {
		return fault{}
	}
	w.counted[p.class]++
	p.number = w.counted[p.class]
	w.points = append(w.points, p)
	for _, f := range w.faults {
		isPossible := func(other fault) bool { return other.kind == f.kind }
		if f.class == p.class && f.number == p.number && slices.ContainsFunc(w.faultsAt(p), isPossible) {
			w.struck = append(w.struck, f)
			w.noteLocked("%s. FAULT at %v", what, f)
			return f
		}
	}
	return fault{}
}

func (w *world) setCalm(isCalm bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.calm = isCalm
}

// suffered reports whether such a fault has struck.
func (w *world) suffered(fits func(fault) bool) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.ContainsFunc(w.struck, fits)
}

func (w *world) sufferedOtherThan(kinds ...kind) bool {
	return w.suffered(func(f fault) bool { return !slices.Contains(kinds, f.kind) })
}

func (w *world) sufferedAny(kinds ...kind) bool {
	return w.suffered(func(f fault) bool { return slices.Contains(kinds, f.kind) })
}
