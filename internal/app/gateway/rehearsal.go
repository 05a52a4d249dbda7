package gateway

import (
	"errors"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
)

// This file has what handler tests do to a gateway that is never started.

// maxSteps ends a handler test whose timer keeps setting itself for the same moment.
const maxSteps = 10_000

// Advance moves the clock, and stops at each time at which something is due to do that.
// After each piece of work it calls after, with the error of a timer's script or nil. An error of after ends it.
func (g *Gateway) Advance(by time.Duration, after func(failure error) error) error {
	end := g.options.Clock.Now().Add(by)
	// A timer that waits for a settlement would only ask again every few seconds, until the test gives one.
	waiting := map[store.Key]bool{}
	for range maxSteps {
		next, isDue := g.nextDue(end, waiting)
		if !isDue {
			g.options.Clock.MoveTo(end)
			return nil
		}
		g.options.Clock.MoveTo(next.Due)
		failure := g.work(next)
		if err := after(failure); err != nil {
			return err
		}
		if errors.Is(failure, calls.ErrUnknown) {
			waiting[next.Key] = true
		}
		if len(waiting) > 0 && !slices.ContainsFunc(g.Outcomes(), func(o calls.Outcome) bool { return o.State == "unknown" }) {
			clear(waiting)
		}
	}
	return errors.New("more than 10,000 timers fell due; advance by less, or look for a timer that sets itself at once")
}

func (g *Gateway) nextDue(end time.Time, passOver map[store.Key]bool) (_ store.Listed, isDue bool) {
	var due []store.Listed
	for _, space := range []store.Space{store.Reservation, store.Timer, store.Delivery} {
		// What is set for this very moment is listed up to a millisecond later.
		first, _, _ := g.store.Due(store.Beginning(space), end.Add(time.Millisecond), len(passOver)+1) // a memory store cannot fail
		due = append(due, first...)
	}
	due = slices.DeleteFunc(due, func(listed store.Listed) bool { return passOver[listed.Key] })
	if len(due) == 0 {
		return store.Listed{}, false
	}
	return slices.MinFunc(due, func(a, b store.Listed) int { return a.Compare(b.Position) }), true
}

func (g *Gateway) work(due store.Listed) error {
	switch due.Key.Space {
	case store.Timer:
		return g.timers.Fire(due)
	case store.Reservation:
		g.reservations.Attend(due)
	default:
		g.courier.Send(due)
	}
	return nil
}

// Store is in memory in a handler test.
func (g *Gateway) Store() *store.Store { return g.store }

// Calls has the calls' records.
func (g *Gateway) Calls() *calls.Records { return g.calls }

// Outcomes gives the operator's list.
func (g *Gateway) Outcomes() []calls.Outcome {
	outcomes, _, _ := g.calls.List("", maxSteps) // a memory store cannot fail
	return outcomes
}
