// Package limits has the rules of how much may be taken from a subscriber. It does no I/O.
package limits

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"
)

// The attributes of a limit, which also name it in a refusal.
const (
	Currency  = "currency"
	MaxAmount = "max_amount"
	PerDay    = "per_day"
	PerMonth  = "per_month"
)

// Limit is one line of the configuration. Each amount is a decimal, or empty for none.
type Limit struct {
	// User is a partner's id, or nil for all of them together.
	User *string `json:"user"`
	// Unit is a currency, or a kind of unit such as seconds.
	Unit      string `json:"currency"`
	MaxAmount string `json:"max_amount,omitempty"`
	PerDay    string `json:"per_day,omitempty"`
	PerMonth  string `json:"per_month,omitempty"`
}

func (l *Limit) covers(user string) bool { return l.User == nil || *l.User == user }

// HasPeriod reports whether the limit depends on what else the subscriber has spent.
func (l Limit) HasPeriod() bool { return l.PerDay+l.PerMonth != "" }

// Policy is the limits in force. Its zone says when days and months turn.
type Policy struct {
	Limits []Limit
	Zone   *time.Location
}

// Covering gives the policy for one user's payments.
func (p Policy) Covering(user string) Policy {
	p.Limits = slices.DeleteFunc(slices.Clone(p.Limits), func(l Limit) bool { return !l.covers(user) })
	return p
}

// ForTopUps gives the policy for one user's top-ups, which count apart from what is taken.
// The limits for all users hold only if it has none of its own, since a bank must be able to add more than a subscriber may spend.
func (p Policy) ForTopUps(user string) Policy {
	p = p.Covering(user)
	if slices.ContainsFunc(p.Limits, func(l Limit) bool { return l.User != nil }) {
		p.Limits = slices.DeleteFunc(p.Limits, func(l Limit) bool { return l.User == nil })
	}
	return p
}

// In gives the policy for payments in one unit.
func (p Policy) In(unit string) Policy {
	p.Limits = slices.DeleteFunc(slices.Clone(p.Limits), func(l Limit) bool { return l.Unit != unit })
	return p
}

// HasPeriod reports whether one of the limits has.
func (p Policy) HasPeriod() bool { return slices.ContainsFunc(p.Limits, Limit.HasPeriod) }

// Since is the time of the oldest payment that can count now.
func (p Policy) Since(now time.Time) time.Time {
	if slices.ContainsFunc(p.Limits, func(l Limit) bool { return l.PerMonth != "" }) {
		return clock.StartOfMonth(now.In(p.Zone), 0)
	}
	return clock.StartOfDay(now.In(p.Zone), 0)
}

// Spent is what one payment or hold counts against a subscriber's limits.
type Spent struct {
	User, Unit string
	Amount     *big.Rat
	// Time is a payment's. A hold has none, and counts for as long as it is open.
	Time time.Time
}

// Usage is how far a subscriber has come with one limit's day or month.
type Usage struct {
	User   *string   `json:"user"`
	Unit   string    `json:"currency"`
	Period string    `json:"limit"`
	Since  time.Time `json:"since"`
	Most   string    `json:"most"`
	Spent  *big.Rat  `json:"-"`
}

// Usages sums up what was spent, for each period of each limit.
func (p Policy) Usages(spent []Spent, now time.Time) (all []Usage) {
	now = now.In(p.Zone)
	for _, l := range p.Limits {
		for _, u := range []Usage{
			{Period: PerDay, Most: l.PerDay, Since: clock.StartOfDay(now, 0)},
			{Period: PerMonth, Most: l.PerMonth, Since: clock.StartOfMonth(now, 0)},
		} {
			if u.Most != "" {
				u.User, u.Unit, u.Spent = l.User, l.Unit, l.sum(spent, u.Since)
				all = append(all, u)
			}
		}
	}
	return all
}

// sum has no end of the period, since another replica's clock may be past it.
func (l *Limit) sum(spent []Spent, since time.Time) *big.Rat {
	sum := new(big.Rat)
	for _, s := range spent {
		if l.covers(s.User) && s.Unit == l.Unit && (s.Time.IsZero() || !s.Time.Before(since)) {
			sum.Add(sum, s.Amount)
		}
	}
	return sum
}

// Breach says which limit a payment would pass. It tells no sums, since those include other partners' payments.
type Breach struct{ Attribute, Message string }

// Unmeasured is the breach of a payment that cannot be held against the limits that cover it.
func Unmeasured(unit string) *Breach {
	return &Breach{Currency, fmt.Sprintf("limits apply, and none can measure this payment in %s; it must name its subscriber, and one amount in a currency or unit that has a limit",
		cmp.Or(unit, "no unit"))}
}

// JudgeSize takes all that a payment or a session would come to. It gives nil if that may be taken.
func (p Policy) JudgeSize(whole *big.Rat) *Breach {
	for _, l := range p.Limits {
		if l.MaxAmount != "" && exceeds(whole, l.MaxAmount) {
			return &Breach{MaxAmount, fmt.Sprintf("one payment may be at most %s %s", l.MaxAmount, l.Unit)}
		}
	}
	return nil
}

// JudgeSpending gives nil if so much more may be taken.
func (p Policy) JudgeSpending(more *big.Rat, spent []Spent, now time.Time) *Breach {
	for _, u := range p.Usages(spent, now) {
		if exceeds(u.Spent.Add(u.Spent, more), u.Most) {
			period := map[string]string{PerDay: "day", PerMonth: "month"}[u.Period]
			return &Breach{u.Period, fmt.Sprintf("the limit for one subscriber is %s %s in a %s", u.Most, u.Unit, period)}
		}
	}
	return nil
}

func exceeds(amount *big.Rat, most string) bool {
	bound, _ := new(big.Rat).SetString(most) // the configuration has checked it
	return amount.Cmp(bound) > 0
}
