package calls

import (
	"slices"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// Summary is what a fault of the gateway's own must say of a call.
type Summary struct {
	Progress calllog.Progress
	Standing calllog.Standing
	Account  string
	// Fate is what becomes of a call with a key if its script has crashed.
	Fate calllog.Fate
	// IsHindered says that something which the script needed was not there, and IsInDoubt that a step must be settled.
	IsHindered, IsInDoubt bool
	// LacksStore says that the store would not take a step.
	LacksStore bool
}

// Summary sums the log up as it is now.
func (l *Log) Summary() Summary {
	steps := slices.Concat(l.try.Steps, l.unstored)
	return Summary{
		Progress: calllog.ProgressOf(steps), Standing: calllog.StandingOf(steps), Account: calllog.Account(steps),
		Fate:       calllog.FateOf(steps, l.exitFor(calllog.Crashed)),
		IsHindered: l.hindered || calllog.HasUnfinished(steps), IsInDoubt: calllog.HasDoubt(steps), LacksStore: l.outage != nil,
	}
}

// HasPaid reports whether a payment or a hold of the call has had its answer.
func (l *Log) HasPaid() bool {
	return slices.ContainsFunc(l.try.Steps, func(s calllog.Step) bool {
		return (s.Kind == calllog.Payment || s.Kind == calllog.Hold) && s.HasActed()
	})
}

// Payments lists those that the call has made and not undone.
func (l *Log) Payments() []calllog.Money {
	var moved []calllog.Money
	for _, s := range l.try.Steps {
		if s.MovedMoney() {
			moved = append(moved, s.Money.MovedBy(s.Known().Verdict))
		}
	}
	return calllog.NotUndone(moved)
}
