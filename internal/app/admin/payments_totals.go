package admin

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// TotalGroup is what the payments of one total have in common. The day is UTC's.
type TotalGroup struct {
	Day      string `json:"day"`
	User     string `json:"user"`
	Action   string `json:"action"`
	Currency string `json:"currency"`
}

// Total counts a group's payments by state. Moved adds up what the done ones moved, and InDoubt what the unknown ones asked for.
type Total struct {
	TotalGroup
	Done          int    `json:"done"`
	Moved         string `json:"moved"`
	Unknown       int    `json:"unknown"`
	InDoubt       string `json:"in_doubt"`
	Refused       int    `json:"refused"`
	NotCarriedOut int    `json:"not_carried_out"`
	Reversed      int    `json:"reversed"`
}

type runningTotal struct {
	counts         map[store.PaymentState]int
	moved, inDoubt decimal.Sum
}

func (t *runningTotal) add(p *store.Payment) error {
	t.counts[p.State]++
	switch p.State {
	case store.PaymentDone:
		return t.moved.Add(p.Moved)
	case store.PaymentUnknown:
		return t.inDoubt.Add(p.Requested)
	}
	return nil
}

// totalPayments adds up here and not in SQL, since SQLite's sums are not exact.
func (s *Server) totalPayments(w http.ResponseWriter, r *http.Request) ([]Total, error) {
	_, filter, err := paymentQuery(r)
	if err != nil {
		return nil, err
	}
	groups := map[TotalGroup]*runningTotal{}
	err = s.eachPaymentPage(w, r, filter, func(page []store.Payment) error {
		for i := range page {
			p := &page[i]
			group := TotalGroup{p.Time.Format(time.DateOnly), p.User, p.Action, p.Currency}
			if groups[group] == nil {
				groups[group] = &runningTotal{counts: map[store.PaymentState]int{}}
			}
			if err := groups[group].add(p); err != nil {
				return fmt.Errorf("payment %s: %w", p.ID, err)
			}
		}
		return nil
	})
	totals := []Total{}
	for group, t := range groups {
		totals = append(totals, Total{
			TotalGroup: group, Done: t.counts[store.PaymentDone], Moved: t.moved.String(), Unknown: t.counts[store.PaymentUnknown], InDoubt: t.inDoubt.String(),
			Refused: t.counts[store.PaymentRefused], NotCarriedOut: t.counts[store.PaymentNotCarriedOut], Reversed: t.counts[store.PaymentReversed],
		})
	}
	slices.SortFunc(totals, func(a, b Total) int {
		return cmp.Or(cmp.Compare(a.Day, b.Day), cmp.Compare(a.User, b.User), cmp.Compare(a.Action, b.Action), cmp.Compare(a.Currency, b.Currency))
	})
	return totals, err
}
