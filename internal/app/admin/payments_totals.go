package admin

import (
	"cmp"
	"net/http"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// TotalGroup is what the payments of one total have in common.
type TotalGroup struct {
	Day      string `json:"day"`
	User     string `json:"user"`
	Action   string `json:"action"`
	Currency string `json:"currency"`
}

// Total counts a group's payments by state. Moved adds up what has moved and was not reversed, and InDoubt what the unknown ones asked for.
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

type totalling map[TotalGroup]*runningTotal

func (all totalling) add(group TotalGroup, g *store.PaymentGroup) {
	if all[group] == nil {
		all[group] = &runningTotal{counts: map[store.PaymentState]int{}}
	}
	t := all[group]
	t.counts[g.State] += g.Count
	t.moved.AddTimes(g.Stands(), g.Count)
	if g.State == store.PaymentUnknown {
		t.inDoubt.AddTimes(g.Requested, g.Count)
	}
}

func (all totalling) sorted() []Total {
	totals := []Total{}
	for group, t := range all {
		totals = append(totals, Total{
			TotalGroup: group, Done: t.counts[store.PaymentDone], Moved: t.moved.String(), Unknown: t.counts[store.PaymentUnknown], InDoubt: t.inDoubt.String(),
			Refused: t.counts[store.PaymentRefused], NotCarriedOut: t.counts[store.PaymentNotCarriedOut], Reversed: t.counts[store.PaymentReversed],
		})
	}
	slices.SortFunc(totals, func(a, b Total) int {
		return cmp.Or(cmp.Compare(a.Day, b.Day), cmp.Compare(a.User, b.User), cmp.Compare(a.Action, b.Action), cmp.Compare(a.Currency, b.Currency))
	})
	return totals
}

// longSum bounds an answer that passes over the whole history.
const longSum = time.Hour

func (s *Server) totalPayments(w http.ResponseWriter, r *http.Request) ([]Total, error) {
	asked, err := s.paymentQuery(r)
	if err != nil {
		return nil, err
	}
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(longSum)) // a writer that cannot has no deadline
	all, rest := totalling{}, asked.filter
	rest.OldestFirst, rest.Limit = true, 1
	for {
		first, err := s.options.Calls.Store.Search(rest)
		if err != nil || len(first) == 0 {
			return all.sorted(), err
		}
		at, day := first[0].Time.In(asked.zone), rest
		rest.From = clock.StartOfDay(at, 1)
		if day.To.IsZero() || rest.From.Before(day.To) {
			day.To = rest.From
		}
		err = s.options.Calls.Store.EachGroup(r.Context(), day, func(g *store.PaymentGroup) {
			all.add(TotalGroup{at.Format(time.DateOnly), g.User, g.Action, g.Currency}, g)
		})
		if err != nil {
			return nil, err
		}
	}
}
