package faults

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// habit is how the operator works. Whatever it is, every settlement is true of the ledger at that moment.
type habit string

const (
	prompt        habit = "settles at once"
	slow          habit = "settles afterwards"
	reversing     habit = "reverses what was not delivered"
	reversingLate habit = "reverses afterwards what was not delivered"
	resuming      habit = "lets failed calls resume"
	// hasty does not wait for a request that is in the server's queue, so a late answer may overrule a settlement.
	hasty habit = "settles without waiting for the server's queue"
)

var habits = []habit{prompt, slow, reversing, reversingLate, resuming, hasty}

type outcome struct {
	ID, User, Operation, Key, State, Request, Action, Amount string

	Session string `json:"session_id"`
	// Left is set if refunds count against the payment.
	Left string
}

// awake gives a replica that can answer, if there is one.
func (w *world) awake() *process {
	return w.replica(slices.IndexFunc(w.all(), func(p *process) bool { return !p.isDead() && p.frozenFor() <= 0 }))
}

// get reports false if the replica or its store did not answer.
func (w *world) get(path string, into any) bool {
	r := w.awake().manage(http.MethodGet, path, "", time.Second)
	if r.status == http.StatusOK {
		Must(w.t, json.Unmarshal([]byte(r.body), into))
	}
	return r.status == http.StatusOK
}

// list gives the open outcomes in full.
func (w *world) list() (open []outcome) {
	var brief []outcome
	w.get("/api/outcomes", &brief)
	for _, o := range brief {
		w.get("/api/outcomes/"+o.ID, &o)
		open = append(open, o)
	}
	return open
}

var requestNumber = regexp.MustCompile(`CC-Request-Number \(415\) = (\d+)`)

// isAbout reports whether a ledger entry is the outcome's request. A number may be used again after a request that never left.
func (o outcome) isAbout(e entry) bool {
	if e.session != o.Session {
		return false
	}
	number := requestNumber.FindStringSubmatch(o.Request)
	return number != nil && number[1] == strconv.Itoa(int(e.number)) &&
		(strings.Contains(o.Request, strconv.Quote(e.reference)) || o.Operation == operatorsRefund)
}

// isOfAHold reports whether the gateway has given a reservation up, and left its hold to the operator.
func (o outcome) isOfAHold() bool {
	verb, isOfReservation := strings.CutPrefix(o.Operation, "reservation:")
	return isOfReservation && !slices.Contains([]string{"reserve", "extend", "charge"}, verb)
}

// attend is the operator at work until the callers have stopped.
func (w *world) attend(stop <-chan struct{}) {
	for w.operator != slow && w.operator != reversingLate {
		select {
		case <-stop:
			return
		case <-time.After(3*time.Second + max(0, time.Until(time.Unix(0, w.backAt.Load())))):
			w.settleAll()
		}
	}
}

func (w *world) settleAll() {
	w.confirmReversals()
	for _, o := range w.list() {
		if o.isOfAHold() {
			w.ocs.free(o.Session)
		}
		if strings.HasPrefix(o.Request, "POST") {
			w.settlePost(o)
		} else if o.Request != "" {
			w.settle(o)
		}
	}
}

// mayStillArrive reports whether the operator has to wait. The promises assume that no request arrives after the operator has looked.
func (w *world) mayStillArrive() bool {
	return w.anyIsFrozen() || !w.ocs.isIdle() || w.operator != hasty && !w.queued.isIdle()
}

func (w *world) settle(o outcome) {
	found := w.ledger.where(o.isAbout)
	if len(found) == 0 {
		if !w.mayStillArrive() && !w.post(o, `"carried_out": false`) && !strings.Contains(o.Request, "Used-Service-Unit") {
			w.agreeWithAnswer(o)
		}
		return
	}
	e, verdict := found[0], `"carried_out": true`
	if e.moved > 0 && e.moved != e.amount() {
		verdict += fmt.Sprintf(`, "granted": %q, "more_than_asked": true`, euros(e.moved))
	}
	if o.State == "conflict" && e.overrules {
		w.ledger.amend(e, func(e *entry) { e.isConflict = true })
	}
	switch {
	case (w.operator == reversing || w.operator == reversingLate) && w.isUndelivered(e) && w.reverse(o, e, verdict):
	case w.operator == resuming && w.post(o, verdict+`, "resume": true`):
	case w.post(o, verdict):
	case e.moved == 0:
		w.agreeWithAnswer(o)
	}
}

// agreeWithAnswer is for a request that moves no money. The ledger cannot say whether the gateway counts that as carried out.
func (w *world) agreeWithAnswer(o outcome) {
	var stored struct {
		Answer *struct {
			CarriedOut bool `json:"carried_out"`
		}
	}
	movesMoney := strings.Contains(o.Request, "EVENT_REQUEST") && !strings.Contains(o.Request, "CHECK_BALANCE")
	if !movesMoney && w.get("/api/outcomes/"+o.ID, &stored) && stored.Answer != nil {
		w.post(o, fmt.Sprint(`"carried_out": `, stored.Answer.CarriedOut))
	}
}

func (w *world) isUndelivered(e entry) bool {
	if e.moved == 0 || e.isVendors || e.isReversed() || isOfTimer(e.reference) {
		return false
	}
	final, _ := w.callOf(e.reference).outcome()
	return final.sort != scriptsOwn || slices.Contains(final.doubted, e.reference)
}

// reverse gives back what the gateway says is left of a payment. The operator books that once the gateway has taken the settlement.
func (w *world) reverse(o outcome, e entry, verdict string) bool {
	asked := reversal{amount: e.moved, askedAt: time.Now()}
	verdict += `, "reversed": true`
	if o.Left != "" {
		asked.amount = cents(o.Left)
		verdict += fmt.Sprintf(`, "given_back": %q`, o.Left)
	}
	if asked.amount == 0 || !w.post(o, verdict) {
		return false
	}
	e.reversal = asked
	w.mu.Lock()
	w.unconfirmed[o.ID] = e
	w.mu.Unlock()
	w.confirmReversals()
	return true
}

// confirmReversals looks whether the gateway has them, since a settlement that got no answer may have been stored all the same.
func (w *world) confirmReversals() {
	w.mu.Lock()
	unconfirmed := maps.Clone(w.unconfirmed)
	w.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(unconfirmed)) {
		var o outcome
		if !w.get("/api/outcomes/"+id, &o) || o.State != "reversed" {
			continue
		}
		asked := unconfirmed[id]
		asked.reversal.confirmedAt = time.Now()
		w.ledger.amend(asked, func(e *entry) { e.reversal = asked.reversal })
		w.note("the ledger has a reversal of %s for %v", euros(asked.reversal.amount), asked)
		w.mu.Lock()
		delete(w.unconfirmed, id)
		w.mu.Unlock()
	}
}

// post reports false if the settlement was refused.
func (w *world) post(o outcome, settlement string) bool {
	r := w.awake().manage(http.MethodPost, "/api/outcomes/"+o.ID+"/settle", "{"+settlement+"}", patience)
	w.note("the operator settles the %s in %s of %s (%s) with %s: %d %s", o.Action, o.Operation, o.Key, o.State, settlement, r.status, r.text("error"))
	if r.status == http.StatusBadRequest || r.status == http.StatusConflict {
		return false
	}
	// Without an answer the settlement may have been stored all the same, so the operator stands by it.
	w.noteSettled(settled{o, settlement, time.Now()})
	return true
}

type settled struct {
	outcome
	as string
	at time.Time
}

func (s settled) isOf(c *call) bool { return s.User == c.user && s.Key == c.key }

func (s settled) denies() bool { return strings.Contains(s.as, "false") }

func (w *world) noteSettled(s settled) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.settled = append(w.settled, s)
}

func (w *world) allSettled() []settled {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.settled)
}
