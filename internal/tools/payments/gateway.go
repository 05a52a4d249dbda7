package payments

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/csvtext"
	"github.com/tollbridge/tollbridge/internal/store"
)

// loadGateway puts the gateway's side on the piles: the history, and what is listed but has no row there.
func (r *comparison) loadGateway() error {
	all, err := r.client.Search(nil)
	if err != nil {
		return err
	}
	rowless := map[string]admin.ListedOutcome{}
	for _, o := range all {
		isOfApp := o.App == r.App || o.App == "" && len(r.sources.Apps) == 1
		if !isOfApp || !slices.Contains([]string{"debit", "refund", "topup", "charge"}, o.Action) {
			continue
		}
		rowless[o.ID] = o
		if o.State == "unknown" {
			r.listed[o.ID] = o
			r.proof.mentions[strings.ToLower(o.SessionID)] = 0
		} else if r.isInSpan(cmp.Or(o.SentAt, o.Time)) {
			r.report.Answered++
		}
	}
	err = r.loadHistory(func(p payment) error {
		delete(rowless, p.outcome)
		return r.piles.addPayment(p)
	})
	if err != nil {
		return err
	}
	for _, id := range slices.Sorted(maps.Keys(rowless)) {
		o := rowless[id]
		p := payment{
			session: o.SessionID, action: o.Action, currency: o.Currency, amount: o.Amount, state: store.PaymentState(o.State),
			outcome: o.ID, number: int64(o.RequestNumber), sent: cmp.Or(o.SentAt, o.Time),
		}
		if err := r.piles.addPayment(p); err != nil {
			return err
		}
	}
	return nil
}

// loadHistory reads a margin beyond each end of the span, since the two systems may put a payment on different sides of it.
func (r *comparison) loadHistory(add func(payment) error) error {
	from := r.From.Add(-r.Margin).Truncate(time.Millisecond)
	to := r.To.Add(r.Margin + time.Millisecond).Truncate(time.Millisecond)
	filter := url.Values{"app": {r.App}, "from": {from.Format(time.RFC3339Nano)}, "to": {to.Format(time.RFC3339Nano)}}
	at := map[string]int{}
	for i, name := range admin.PaymentColumns() {
		at[name] = i
	}
	err := r.client.stream(filter, io.Discard, func(cells []string) error {
		r.Progress.step("Reading the history")
		row, err := rowOf(func(name string) string { return csvtext.Restore(cells[at[name]]) })
		if err != nil {
			return err
		}
		return add(paymentOf(&row))
	})
	if err != nil {
		return err
	}
	return r.loadRestOfSessions(from, to, add)
}

// loadRestOfSessions adds the other requests of each session in doubt, however far from the span: a line of the file may be theirs.
func (r *comparison) loadRestOfSessions(from, to time.Time, add func(payment) error) error {
	sessions := map[string]bool{}
	for _, o := range r.listed {
		sessions[o.SessionID] = true
	}
	delete(sessions, "")
	for _, id := range slices.Sorted(maps.Keys(sessions)) {
		r.Progress.step("Reading the sessions in doubt")
		rows, _, err := r.client.Payments(url.Values{"app": {r.App}, "session_id": {id}}, math.MaxInt)
		if err != nil {
			return err
		}
		for i := range rows {
			if sent := rows[i].Time; !sent.Before(from) && sent.Before(to) {
				continue
			}
			if err := add(paymentOf(&rows[i])); err != nil {
				return err
			}
		}
	}
	return nil
}

func rowOf(cell func(name string) string) (store.Payment, error) {
	sent, timeErr := time.Parse(time.RFC3339, cell("time"))
	number, numberErr := strconv.ParseUint(cell("request_number"), 10, 32)
	if err := errors.Join(timeErr, numberErr); err != nil {
		return store.Payment{}, fmt.Errorf("payment %s: %w", cell("id"), err)
	}
	return store.Payment{
		ID: cell("id"), Time: sent, Action: cell("action"), Requested: cell("requested"), Moved: cell("moved"), Currency: cell("currency"),
		SessionID: cell("session_id"), RequestNumber: uint32(number), State: store.PaymentState(cell("state")), Outcome: cell("outcome"),
	}, nil
}

func paymentOf(row *store.Payment) payment {
	return payment{
		session: row.SessionID, id: row.ID, action: row.Action, currency: row.Currency, amount: cmp.Or(row.Moved, row.Requested),
		state: row.State, outcome: row.Outcome, number: int64(row.RequestNumber), sent: row.Time,
	}
}
