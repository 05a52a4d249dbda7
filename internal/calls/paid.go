package calls

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
)

// A call's record goes with its reply. Its payments' rows stay, and keep the key from running again.

// MaxKeyBytes is the longest key that a row holds whole.
const MaxKeyBytes = store.MaxKeyBytes

// keyLife is how long a key that has paid stays taken.
func (g *Guard) keyLife(r *Request) time.Duration {
	records := g.options.Calls
	return max(g.ttl(r), cmp.Or(records.termsOf(r.User).KeyLife, records.Store.KeepPayments))
}

// refusePaid is for a key that was found without a record. It gives ErrPaid if the history has a payment of that key.
// Without an error, the slot may have the record of a try that has come since.
func (g *Guard) refusePaid(r *Request, at *located) error {
	if at.isUnpaid {
		at.isUnpaid = false // it holds for the first reading only
		return nil
	}
	records := g.options.Calls
	at.readAt = records.now()
	paid, err := g.paymentsOf(r, at.spellings)
	if err != nil || len(paid) == 0 {
		return err
	}
	again, err := records.read(at.key)
	switch {
	case err != nil:
		return err
	case again.record != nil:
		at.slot = again
		return nil
	case slices.ContainsFunc(paid, func(p store.Payment) bool { return p.State == store.PaymentUnknown }):
		return ErrRunning // that try has ended between the two readings
	}
	return &KnownError{ErrPaid, accountOf(paid), calllog.Unproven}
}

// paymentsOf gives the rows of a key that have moved money, or may have.
func (g *Guard) paymentsOf(r *Request, spellings []string) (paid []store.Payment, _ error) {
	records := g.options.Calls
	filter := store.PaymentFilter{User: &r.User, Operation: r.Operation}
	if life := records.termsOf(r.User).KeyLife; life > 0 {
		filter.From = records.now().Add(-life)
	}
	for _, filter.Key = range slices.Compact(slices.Sorted(slices.Values(spellings))) {
		if filter.Key == "" {
			continue // which would select every key
		}
		err := records.eachPayment(filter, func(p *store.Payment) bool {
			if p.State.MayHaveMoved() {
				paid = append(paid, *p)
			}
			return true
		})
		if err != nil {
			return nil, err
		}
	}
	return paid, nil
}

// accountOf is calllog.Account for a call of which only the rows are left.
func accountOf(paid []store.Payment) string {
	var sentences []string
	for _, p := range paid {
		noun, verb := calllog.Action(p.Action).Words()
		if p.Moved != "" {
			noun += " of " + p.Moved + " " + p.Currency
		}
		sentence := fmt.Sprintf("Your %s was %s on %s UTC (payment id %s)", noun, verb, p.Time.UTC().Format(time.DateTime), p.ID)
		if p.State == store.PaymentReversed {
			sentence += ", and the operator has reversed it"
		}
		sentences = append(sentences, sentence+".")
	}
	return calllog.JoinAccount(sentences)
}
