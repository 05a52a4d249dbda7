package diameter

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/replay"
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
	errBusy     = errors.New("another request of the reservation is still out")
	errOutraced = errors.New("the reservation has changed")
)

// turn is one step of a reservation. The step is in the record before it is sent, and that keeps all others back.
type turn struct {
	*Reservations
	agent *Agent // nil for a step of the gateway's own
	call  *logic.Call
	// record is as it was last read or written.
	record *reservation.Reservation
	step   *reservation.Step // nil if none was needed

	own     credit.Order // the call's own AVPs
	timeout time.Duration

	x        *exchange
	standing credit.Standing
}

// take waits until no request of the reservation is out, and then makes the step that plan gives, if any.
func (t *turn) take(key store.Key, plan func() (*reservation.Step, error)) (err error) {
	// Half of the time is left for the request itself.
	giveUp := time.Now().Add(time.Until(t.call.Deadline) / 2)
	for pause := firstLook; ; pause = min(2*pause, longestLook) {
		if t.record, err = t.load(key); err != nil || t.record == nil {
			return cmp.Or[error](err, reservation.NotFound)
		}
		if !t.record.IsBusy(t.now()) {
			if t.step, err = plan(); err == nil && t.step != nil {
				err = t.make()
			}
			if !errors.Is(err, errOutraced) {
				return err
			}
		}
		if time.Now().After(giveUp) {
			return errBusy
		}
		time.Sleep(pause)
	}
}

// catchUp makes the step that the gateway owes, if any. That is bookkeeping, and stays out of the call's own account.
func (v *Reservations) catchUp(call *logic.Call, key store.Key) (*turn, error) {
	t := &turn{Reservations: v, call: logic.Errand(call.ID, "reservation", call.Deadline, v.options.Logger)}
	t.call.Trace, t.call.Trail = call.Trace, call.Trail
	return t, t.take(key, func() (*reservation.Step, error) { return t.record.Owed(t.now()), nil })
}

func (t *turn) prepare() (err error) {
	route := t.options.Routes[t.record.App]
	if route == nil {
		return fmt.Errorf("the reservation belongs to the DiameterApp %s, which is not configured", t.record.App)
	}
	request := t.record.Request(t.step, t.own)
	t.x, err = route.prepare(t.call, &arguments{command: lua.LNumber(diam.CreditControl), timeout: t.timeout}, func(*codec.Dictionary) ([]*diam.AVP, error) {
		return append(sessionAVP(t.record.SessionID), request.AVPs(t.now())...), nil
	})
	if err != nil {
		return err
	}
	t.x.request.Continues, t.x.request.Server = t.step.Number > 0, (*peer.Server)(t.record.Server)
	t.x.vet = func(answer *codec.Message) (err error) {
		t.standing, err = request.Read(answer)
		return err
	}
	t.x.note, err = json.Marshal(t.step)
	return err
}

// make returns an error only if nothing was sent.
func (t *turn) make() error {
	if err := t.prepare(); err != nil {
		return err
	}
	if t.call.Journal == nil {
		listing := t.listing(t.record, t.step, t.call.ID, time.Until(t.x.request.Deadline))
		t.call.Journal = listing
		defer func() { t.call.Journal = nil; listing.End() }()
	}
	now := t.now().UTC()
	t.step.SentAt, t.step.Outcome, t.step.Lease = now, t.call.Journal.NextID(), now.Add(time.Until(t.x.request.Deadline)+leaseMargin)
	t.record.Begin(t.step, now)
	swapped, err := t.record.Save(t.options.Store, now)
	if err == nil && !swapped {
		return errOutraced
	}
	// It is deferred because the journal may end the call, and a write that failed may have taken effect.
	t.x.outcome = peer.NotCarriedOut
	defer t.conclude()
	if err != nil {
		return fmt.Errorf("%w: %w", store.ErrUnavailable, err)
	}
	t.send()
	return nil
}

func (t *turn) send() { cmp.Or(t.agent, &Agent{TraceLevel: t.options.TraceLevel}).send(t.call, t.x) }

// listing is the journal for a step whose call has no replay key.
func (v *Reservations) listing(r *reservation.Reservation, s *reservation.Step, id string, timeout time.Duration) replay.Standalone {
	reference := r.Request(s, credit.Order{}).Reference
	return v.options.Replay.Standalone(replay.Request{
		User: r.User, Operation: "reservation:" + string(s.Verb), Key: reference, ID: id, Timeout: timeout,
		Arguments: func() map[string]string {
			return map[string]string{"request_number": fmt.Sprint(s.Number), "held": s.Before, "amount": s.Amount}
		},
	})
}

// conclude stores how the step ended.
func (t *turn) conclude() {
	t.steps.WithLabelValues(string(t.step.Verb), t.outcomeLabel()).Inc()
	ended, key := *t, reservation.KeyOf(t.record.ID) // a copy, since the write may go on in the background
	ended.applyTo(t.record)
	if swapped, _ := t.record.Save(t.options.Store, t.now()); swapped {
		return
	}
	err := t.options.Replay.Persist(func() error { return ended.edit(key, ended.applyTo) })
	if err == nil {
		return
	}
	t.call.Log(slog.LevelError, "cannot store a reservation", slog.String("session_id", t.record.SessionID), slog.String("error", err.Error()))
	// The record still has the step, and whoever finds it there looks for its result among the outcomes.
	if x := t.x; x.entry != nil && x.outcome != peer.Unknown {
		x.entry.Unknown("the result could not be stored with the reservation", wire(x.sent))
		x.entry.Late(x.verdict())
	}
}

func (t *turn) applyTo(r *reservation.Reservation) (changed bool) {
	step := r.Step(t.step)
	if step == nil {
		return false
	}
	noteServer(r, t.x)
	switch t.x.outcome {
	case peer.Answered:
		r.Apply(*step, t.standing, t.now())
	case peer.NotCarriedOut:
		r.Undo(*step, t.now())
	case peer.Unknown:
		r.Doubt(step, t.now())
	}
	return true
}

func noteServer(r *reservation.Reservation, x *exchange) {
	if server := x.successor((*peer.Server)(r.Server)); server != nil {
		r.Server = (*reservation.Server)(server)
	}
}

func (t *turn) outcomeLabel() string {
	switch t.x.outcome {
	case peer.NotCarriedOut:
		return string(credit.NotTaken)
	case peer.Unknown:
		return "unknown"
	}
	status, _ := t.record.Judge(t.step, t.standing)
	return string(status)
}
