package keeper

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
)

const (
	// leaseMargin is what a step's sender gets, after the request's deadline, to store the result.
	leaseMargin = store.Timeout + time.Second/2
	// A call that waits for its turn looks at the record at growing intervals.
	firstLook   = time.Millisecond
	longestLook = 50 * time.Millisecond
)

var (
	errBusy      = errors.New("another request of the reservation is still out")
	errPlanIsOld = errors.New("the reservation may have changed while its step waited for a place")
)

// Turn is one step of a reservation. The step is in the record before it is sent, and that keeps all others back.
type Turn struct {
	*Keeper
	Call       *logic.Call
	TraceLevel int
	// Name, Own and Timeout are the script's: the step's name in the call log, its own AVPs, and how long it waits.
	Name    string
	Own     credit.Order
	Timeout time.Duration

	// Record is as it was last read or written.
	Record *reservation.Reservation
	// Step and X are nil if no request was needed.
	Step *reservation.Step
	X    *exchange.Exchange

	// place is that of the step's request. If it has got none, noPlace says why.
	place   *overload.Place
	noPlace error
}

// Take waits until no request of the reservation is out, and then makes the step that plan gives, if any.
func (t *Turn) Take(key store.Key, plan func() (*reservation.Step, error)) error {
	defer t.leave()
	// Half of the time is left for the request itself.
	giveUp := time.Now().Add(time.Until(t.Call.Deadline) / 2)
	for pause := firstLook; ; pause = min(2*pause, longestLook) {
		err := t.try(key, plan)
		if errors.Is(err, errPlanIsOld) {
			err = t.try(key, plan)
		}
		if !errors.Is(err, errBusy) && !errors.Is(err, calls.ErrOutraced) {
			return err
		}
		if time.Now().After(giveUp) {
			return errBusy
		}
		t.leave()
		time.Sleep(pause)
	}
}

func (t *Turn) try(key store.Key, plan func() (*reservation.Step, error)) (err error) {
	t.Record, err = t.Load(key)
	if err != nil || t.Record == nil {
		return cmp.Or[error](err, reservation.NotFound)
	}
	if t.Record.IsBusy(t.Now()) {
		return errBusy
	}
	t.Step, err = plan()
	if err != nil || t.Step == nil {
		return err
	}
	if t.enter() {
		return errPlanIsOld
	}
	return t.Make()
}

// enter gets the step a place, unless it has asked before, and reports whether that took time.
func (t *Turn) enter() (hasWaited bool) {
	app := t.Apps[t.Record.App]
	if app == nil || t.place != nil || t.noPlace != nil {
		return false
	}
	t.place, t.noPlace = t.Call.Enter(app.Gate, t.Step.Verb != reservation.Reserve)
	return t.noPlace != nil || t.place.Waited > 0
}

func (t *Turn) leave() {
	t.place.Leave(overload.Untold)
	t.place = nil
	t.noPlace = nil
}

// CatchUp makes the step that the gateway owes, if any. That is bookkeeping, and stays out of the call's own log.
func (k *Keeper) CatchUp(call *logic.Call, key store.Key) (*Turn, error) {
	t := &Turn{Keeper: k, Call: logic.Upkeep(call.ID, "reservation", call.Deadline, k.Logger), TraceLevel: k.TraceLevel}
	t.Call.Trace = call.Trace
	t.Call.Spans = call.Spans
	t.Call.Trail = call.Trail
	t.Call.Log = k.Replay.Unkeyed(t.describe)
	defer t.Call.Log.End(calllog.Returned)
	return t, t.Take(key, func() (*reservation.Step, error) { return t.Record.Owed(t.Now()), nil })
}

func (t *Turn) prepare() error {
	app := t.Apps[t.Record.App]
	if app == nil {
		return fmt.Errorf("the reservation belongs to the DiameterApp %s, which is not configured", t.Record.App)
	}
	return t.prepareOn(app)
}

func (t *Turn) prepareOn(app *exchange.App) (err error) {
	request := t.Record.Request(t.Step, t.Own)
	t.X, err = app.CreditControl(t.Call, append(codec.SessionAVP(t.Record.SessionID), request.AVPs(t.Now())...), t.Timeout)
	if err != nil {
		return err
	}
	t.X.Request.Continues, t.X.Request.Server = t.Step.Number > 0, serverOf(t.Record)
	t.X.Step = calllog.Step{Kind: kindOf(t.Step), Name: t.Name}
	t.X.Interrogation = request
	t.X.IsTaking = t.Record.Takes(t.Step)
	return nil
}

func kindOf(step *reservation.Step) calllog.Kind {
	switch {
	case step.Verb == reservation.Charge:
		return calllog.Payment
	case step.IsRepeatable():
		return calllog.Repeatable
	}
	return calllog.Hold
}

// Make sends the turn's step. It returns an error only if no step was made. One that wraps calls.ErrStop must end the call.
func (t *Turn) Make() error {
	t.enter()
	defer t.leave()
	// A release is stored even so, since the gateway repeats it from then on.
	if t.noPlace != nil && t.Step.Verb != reservation.Release {
		return t.noPlace
	}
	if err := t.prepare(); err != nil {
		return err
	}
	t.X.Place = t.place
	t.X.NoPlace = t.noPlace
	log, now := t.Call.Log, t.Now().UTC()
	t.Step.SentAt = now
	t.Step.Lease = now.Add(time.Until(t.X.Request.Deadline) + leaseMargin)
	if !t.Step.IsRepeatable() {
		t.Step.Outcome = log.NextID()
	}
	t.Record.Begin(t.Step, now)
	t.X.SameCommit = []store.Change{t.Record.Change(now)}
	if log.IsKeyed() {
		t.X.Step.Note, _ = json.Marshal(note{*t.Step, t.Record}) // every field can be encoded
	}
	if t.Step.Verb == reservation.Reserve {
		t.guardFirstRequest()
	}
	err := t.X.Send(t.Call, t.TraceLevel)
	if !errors.Is(err, calls.ErrOutraced) && !errors.As(err, new(*calls.Refusal)) {
		t.conclude() // even a write that failed may have taken effect
	}
	return err
}

// guardFirstRequest makes sure that a hold can be released, even if nobody is left to wait for its answer.
func (t *Turn) guardFirstRequest() {
	k := t.Keeper
	key := reservation.KeyOf(t.Record.ID)
	step := *t.Step
	// If this replica dies, the release must find the server that got the request.
	t.X.Request.Choosing = func(host string) error {
		return k.edit(key, k.Store.Commit, func(r *reservation.Reservation) bool {
			r.Server = &reservation.Server{Host: host, Via: host}
			return r.Step(&step) != nil
		})
	}
	// If the request was held up on its way, the release may have overtaken it.
	t.X.AfterLateAnswer = func() {
		_ = k.Replay.Persist(func() error { // the server's own timer is the last resort
			return k.edit(key, k.Store.Commit, (*reservation.Reservation).ReleaseAgain)
		})
	}
}

// describe tells an operator whose request it is, where no call does.
func (t *Turn) describe() *calls.Request {
	r, s := t.Record, *t.Step
	return &calls.Request{
		User: r.User, Operation: "reservation:" + string(s.Verb), Key: r.Request(&s, credit.Order{}).Reference, ID: t.Call.ID,
		Spans: t.Call.Spans, Timeout: time.Until(t.Call.Deadline),
		Arguments: func() map[string]string {
			return map[string]string{"request_number": fmt.Sprint(s.Number), "held": s.Before, "amount": s.Amount}
		},
	}
}

// conclude stores how the step ended, together with the log if that has the step.
func (t *Turn) conclude() {
	t.steps.WithLabelValues(string(t.Step.Verb), t.outcomeLabel()).Inc()
	ended, key := *t, reservation.KeyOf(t.Record.ID) // a copy, since the write may go on in the background
	ended.applyTo(t.Record)
	if t.X.StepID != "" && t.edit(key, t.Call.Log.CommitWith, ended.applyTo) == nil {
		return
	}
	err := t.Call.Spans.Write("reservation", func() error {
		return t.Replay.Persist(func() error { return ended.edit(key, ended.Store.Commit, ended.applyTo) })
	})
	if err != nil {
		// The record still has the step, and whoever finds it there looks for its result in the log.
		t.Call.Print(slog.LevelError, "cannot store a reservation", slog.String("session_id", t.Record.SessionID), slog.String("error", err.Error()))
	}
}

func (t *Turn) applyTo(r *reservation.Reservation) (changed bool) {
	if r.Step(t.Step) == nil {
		// Another replica has given the step up. Its release may have come before this request.
		return t.Step.Verb == reservation.Reserve && t.X.Outcome != peer.NotCarriedOut && r.ReleaseAgain()
	}
	t.noteServer(r, t.X)
	if r.HasLostItsServer(t.stateOf(r)) {
		r.LoseServer() // the answer that shows a restart may also end the session, and nobody would look afterwards
	}
	endings := map[peer.Outcome]reservation.Ending{peer.Answered: reservation.Answered, peer.NotCarriedOut: reservation.NotSent, peer.Unknown: reservation.Unknown}
	r.Conclude(t.Step, reservation.Result{Ending: endings[t.X.Outcome], Standing: t.X.Standing}, t.Now())
	return true
}

func serverOf(r *reservation.Reservation) *peer.Server {
	switch {
	case r.Server != nil:
		return &peer.Server{Host: r.Server.Host, Realm: r.Server.Realm, Via: r.Server.Via, Movable: r.Server.Movable}
	case r.Moving:
		return &peer.Server{Movable: true}
	}
	return nil
}

func (k *Keeper) noteServer(r *reservation.Reservation, x *exchange.Exchange) {
	server := x.Successor(serverOf(r))
	if server == nil {
		return
	}
	before := r.Server
	r.Server = nil
	r.Moving = server.Host == ""
	if r.Moving {
		return
	}
	r.Server = &reservation.Server{Host: server.Host, Realm: server.Realm, Via: server.Via, Movable: server.Movable}
	r.Server.StateID = k.stateOf(r)
	if before != nil && before.Host == server.Host && before.StateID != 0 {
		r.Server.StateID = before.StateID // the state in which the session began
	}
}

func (t *Turn) outcomeLabel() string {
	switch t.X.Outcome {
	case peer.NotCarriedOut:
		return string(credit.NotTaken)
	case peer.Unknown:
		return "unknown"
	}
	status, _ := t.Record.Judge(t.Step, t.X.Standing)
	return string(status)
}
