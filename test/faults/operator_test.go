package faults

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// habit is how the operator works. Whatever it is, every settlement is true.
type habit string

const (
	prompt    habit = "settles at once"
	slow      habit = "settles afterwards"
	reversing habit = "reverses what was not delivered"
	resuming  habit = "lets failed calls resume"
)

var habits = []habit{prompt, slow, reversing, resuming}

type outcome struct {
	ID, Operation, Key, State, Request string
	Session                            string `json:"session_id"`
}

// get reports false if the replica or its store did not answer.
func (w *world) get(path string, into any) bool {
	for turn := range w.replicas {
		p := w.replica(turn)
		if p.isDead() || p.frozenFor() > 0 {
			continue
		}
		r := p.request(adminAddress, http.MethodGet, path, "", time.Second)
		if r.status == http.StatusOK {
			Must(w.t, json.Unmarshal([]byte(r.body), into))
		}
		return r.status == http.StatusOK
	}
	return false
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
	number := requestNumber.FindStringSubmatch(o.Request)
	return number != nil && e.session == o.Session && number[1] == strconv.Itoa(int(e.number)) && strings.Contains(o.Request, strconv.Quote(e.reference))
}

// attend is the operator at work until the callers have stopped.
func (w *world) attend(stop <-chan struct{}) {
	for w.operator != slow {
		select {
		case <-stop:
			return
		case <-time.After(3*time.Second + max(0, time.Until(time.Unix(0, w.backAt.Load())))):
			w.settleAll()
		}
	}
}

func (w *world) settleAll() {
	for _, o := range w.list() {
		if strings.HasPrefix(o.Request, "POST") {
			w.settlePost(o)
		} else if o.Request != "" {
			w.settle(o)
		}
	}
}

func (w *world) settle(o outcome) {
	found := w.ledger.where(o.isAbout)
	if len(found) == 0 {
		// The promises assume that no request arrives after the operator has looked. A frozen replica may still send one.
		if !w.anyIsFrozen() && !w.post(o, `"carried_out": false`) && !strings.Contains(o.Request, "Used-Service-Unit") {
			w.agreeWithAnswer(o)
		}
		return
	}
	e, verdict := found[0], `"carried_out": true`
	if e.moved > 0 && e.moved != e.asked {
		verdict += fmt.Sprintf(`, "granted": %q, "note": "as in the ledger"`, euros(e.moved))
	}
	switch {
	case w.operator == reversing && w.isUndelivered(e) && w.post(o, verdict+`, "reversed": true`):
		w.ledger.reverse(e)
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
	movesMoney := strings.Contains(o.Request, "DIRECT_DEBITING") || strings.Contains(o.Request, "REFUND_ACCOUNT")
	if !movesMoney && w.get("/api/outcomes/"+o.ID, &stored) && stored.Answer != nil {
		w.post(o, fmt.Sprint(`"carried_out": `, stored.Answer.CarriedOut))
	}
}

func (w *world) isUndelivered(e entry) bool {
	c := w.callOf(e.reference)
	return e.moved > 0 && e.reversedAt.IsZero() && !isOfTimer(e.reference) && !c.isFinished()
}

func (w *world) post(o outcome, settlement string) bool {
	p := w.replica(slices.IndexFunc(w.all(), func(p *process) bool { return !p.isDead() && p.frozenFor() <= 0 }))
	r := p.request(adminAddress, http.MethodPost, "/api/outcomes/"+o.ID+"/settle", "{"+settlement+"}", patience)
	var answer struct{ Error string }
	_ = json.Unmarshal([]byte(r.body), &answer) // there may have been no answer
	w.note("the operator settles %s of %s (%s) with %s: %d %s", o.Operation, o.Key, o.State, settlement, r.status, answer.Error)
	if r.status == http.StatusBadRequest || r.status == http.StatusConflict {
		return false
	}
	// Without an answer the settlement may have been stored all the same, so the operator stands by it.
	w.mu.Lock()
	defer w.mu.Unlock()
	w.settled = append(w.settled, settled{o, settlement, r.status == http.StatusOK})
	return true
}

type settled struct {
	outcome
	as        string
	confirmed bool
}
