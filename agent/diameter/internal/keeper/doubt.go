package keeper

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// maxRaces is how often a reading starts over because another replica took in the same news.
const maxRaces = 20

// Load reads a reservation, and takes in what has become known of its steps and its server. It gives nil if there is none.
func (k *Keeper) Load(key store.Key) (*reservation.Reservation, error) {
	for range maxRaces {
		stored, err := k.Store.Get(key)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", store.ErrUnavailable, err)
		}
		r, err := reservation.Decode(stored)
		if r == nil || r.IsBusy(k.Now()) {
			return r, err
		}
		hasNews, err := k.takeInNews(r)
		if err == nil && !hasNews {
			return r, nil
		}
		if err == nil {
			_, _, err = k.Store.Swap(r.Change(k.Now())) // whoever's write wins, the next reading has it
		}
		if err != nil {
			return nil, fmt.Errorf("%w: %w", store.ErrUnavailable, err)
		}
	}
	return nil, errBusy
}

func (k *Keeper) takeInNews(r *reservation.Reservation) (hasNews bool, _ error) {
	for _, step := range slices.Clone(r.Steps) {
		result, err := k.findOut(r, r.Step(&step))
		if err != nil {
			return false, err
		}
		hasNews = hasNews || result.Ending != reservation.Unknown || step.Status() == reservation.Out || step.Outcome != r.Step(&step).Outcome
		r.Conclude(&step, result, k.Now())
	}
	if r.HasLostItsServer(k.stateOf(r)) {
		r.LoseServer()
	}
	if r.Alarm != nil {
		step := &reservation.Step{Verb: r.Alarm.Verb, Number: r.Number, Before: r.Alarm.Held, Amount: "0", Cause: r.Cause}
		if _, err := k.report(r, step, fmt.Sprint(r.Alarm.Verb, r.IsClosed()), r.Alarm.Reason); err != nil {
			return false, err
		}
		r.Alarm = nil
		hasNews = true
	}
	return hasNews, nil
}

// findOut asks the call log what became of a step whose sender has stopped waiting.
func (k *Keeper) findOut(r *reservation.Reservation, step *reservation.Step) (reservation.Result, error) {
	logged, err := k.Replay.Calls().Rely(step.Outcome, step.MayBeWithdrawn(k.Now()))
	switch {
	case errors.Is(err, calls.ErrNotFound) && step.Verb == reservation.Charge:
		return k.findInHistory(r, step)
	case errors.Is(err, calls.ErrNotFound):
		return reservation.Result{Ending: reservation.Dropped}, nil
	case err != nil:
		return reservation.Result{}, err
	}
	return k.resultOf(r, step, logged)
}

// findInHistory is for a charge whose call has ended and dropped its log. Listing one that has its row would give it a second.
func (k *Keeper) findInHistory(r *reservation.Reservation, step *reservation.Step) (reservation.Result, error) {
	state, err := k.Replay.Calls().PaymentState(r.SessionID, step.Outcome)
	switch {
	case err != nil:
		return reservation.Result{}, err
	case state == store.PaymentDone:
		return reservation.Result{Ending: reservation.Confirmed}, nil
	case state == store.PaymentRefused, state == store.PaymentNotCarriedOut:
		return reservation.Result{Ending: reservation.Dropped}, nil
	}
	return reservation.Result{Ending: reservation.Unknown}, k.adopt(r, step)
}

// resultOf reads a logged step.
func (k *Keeper) resultOf(r *reservation.Reservation, step *reservation.Step, logged *calllog.Step) (reservation.Result, error) {
	switch known := logged.Known(); {
	case known == nil:
		return reservation.Result{Ending: reservation.Unknown}, nil
	case known.Message == nil && known.CarriedOut:
		return reservation.Result{Ending: reservation.Confirmed}, nil
	case known.Message == nil:
		return reservation.Result{Ending: reservation.Dropped}, nil
	}
	x := &exchange.Exchange{App: k.Apps[r.App], Request: &peer.Request{}, Answer: exchange.Unwire(logged.Answer.Message), Outcome: peer.Answered}
	standing, err := r.Request(step, credit.Order{}).Read(x.Answer)
	if r.Server == nil && x.App != nil {
		k.noteServer(r, x)
	}
	return reservation.Result{Ending: reservation.Answered, Standing: standing}, err
}

// adopt lists a charge that no log has. Its call may have ended without reaching the reservation, or a store may have forgotten it.
func (k *Keeper) adopt(r *reservation.Reservation, step *reservation.Step) error {
	id, err := k.report(r, step, fmt.Sprint(step.Number, step.SentAt.UnixNano()), "the reservation has this request, but no record of how it ended")
	if err == nil {
		step.Outcome = id
	}
	return err
}

// report lists a request of a reservation, once for each name.
func (k *Keeper) report(r *reservation.Reservation, step *reservation.Step, name, reason string) (id string, _ error) {
	t := &Turn{Keeper: k, Call: k.upkeep(), Record: r, Step: step}
	listed := calllog.Step{Kind: calllog.Request, SessionID: r.SessionID}
	if app := k.appToSpell(r.App); app != nil {
		if err := t.prepareOn(app); err != nil {
			return "", err
		}
		listed = t.X.Unlogged()
	}
	listed.App = r.App
	listed.SentAt = step.SentAt
	listed.Reason = reason
	if step.Verb != reservation.Charge {
		listed.Kind = calllog.Request
	}
	return k.Replay.Report(r.SessionID+" "+name, t.describe(), listed)
}

// appToSpell is for a request that is only shown, which any DiameterApp can spell. It gives nil if there is none.
func (k *Keeper) appToSpell(app string) *exchange.App {
	if names := slices.Sorted(maps.Keys(k.Apps)); k.Apps[app] == nil && len(names) > 0 {
		app = names[0]
	}
	return k.Apps[app]
}
