package payments

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/csvtext"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

// loadList takes the app's payments from the operator's list.
func (r *comparison) loadList() error {
	all, err := r.client.Search(nil)
	if err != nil {
		return err
	}
	for _, o := range all {
		isOfApp := o.App == r.App || o.App == "" && len(r.sources.Apps) == 1
		if !isOfApp || !slices.Contains([]string{debit, refund, topUp, charge}, o.Action) {
			continue
		}
		r.listed[o.ID] = o
		if o.State == "unknown" {
			r.judge.noteListed(o.ID, o.SessionID, listing{hasTime: !o.SentAt.IsZero(), isEnquiry: o.IsEnquiry})
		} else if r.judge.isInSpan(cmp.Or(o.SentAt, o.Time)) {
			r.report.Answered++
		}
	}
	return nil
}

// loadGateway puts the gateway's side on the piles: the history, and what is listed but has no row there.
func (r *comparison) loadGateway() error {
	rowless := maps.Clone(r.listed)
	err := r.loadHistory(func(p payment) error {
		delete(rowless, p.outcome)
		r.judge.network.note(p.peer, p.server)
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
	at := map[string]int{}
	for i, name := range admin.PaymentColumns() {
		at[name] = i
	}
	err := r.client.stream(r.filterOf(from, to), io.Discard, func(cells []string) error {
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
	if err := r.loadServers(from.Add(-serverMemory), from); err != nil {
		return err
	}
	if err := r.loadServers(to, to.Add(serverMemory)); err != nil {
		return err
	}
	return r.loadRestOfSessions(from, to, add)
}

// serverMemory is how far beside the span a server's answer shows that it may have got payments in the span.
const serverMemory = 24 * time.Hour

// loadServers looks at the last payments of a time. A server behind a relay that was silent for the whole span shows only there.
func (r *comparison) loadServers(from, to time.Time) error {
	rows, _, err := r.client.Payments(r.filterOf(from, to), pageRows)
	for i := range rows {
		r.judge.network.note(rows[i].Peer, rows[i].Server)
	}
	return err
}

func (r *comparison) filterOf(from, to time.Time) url.Values {
	return url.Values{"app": {r.App}, "from": {from.Format(time.RFC3339Nano)}, "to": {to.Format(time.RFC3339Nano)}}
}

// endOf asks the gateway about a session. A failure is kept in r.failure, and stops every settlement that follows.
func (r *comparison) endOf(session string) diameter.SessionEnd {
	end, isCached := r.ends[session]
	if isCached || r.failure != nil {
		return end
	}
	_, r.failure = outcomes.Call(r.client.Client, http.MethodGet, "payments/session?"+url.Values{"session_id": {session}}.Encode(), nil, &end)
	r.ends[session] = end
	return end
}

// loadRestOfSessions adds the other requests of each session in doubt, however far from the span: a line of the file may be theirs.
func (r *comparison) loadRestOfSessions(from, to time.Time, add func(payment) error) error {
	sessions := map[string]bool{}
	for _, o := range r.listed {
		if o.State == "unknown" {
			sessions[o.SessionID] = true
		}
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
	code, codeErr := strconv.ParseUint(cmp.Or(cell("result_code"), "0"), 10, 32)
	if err := errors.Join(timeErr, numberErr, codeErr); err != nil {
		return store.Payment{}, fmt.Errorf("payment %s: %w", cell("id"), err)
	}
	return store.Payment{
		ID: cell("id"), Time: sent, Action: cell("action"), Requested: cell("requested"), Moved: cell("moved"), Currency: cell("currency"),
		SessionID: cell("session_id"), RequestNumber: uint32(number), State: store.PaymentState(cell("state")), Outcome: cell("outcome"),
		ResultCode: uint32(code), SettledBy: cell("settled_by"), Note: cell("note"), Peer: cell("peer"), Server: cell("server"),
	}, nil
}

func paymentOf(row *store.Payment) payment {
	isSettled := row.SettledBy != "" || row.Note != ""
	return payment{
		session: row.SessionID, id: row.ID, action: row.Action, currency: row.Currency, amount: cmp.Or(row.Moved, row.Requested), requested: row.Requested,
		state: row.State, outcome: row.Outcome, number: int64(row.RequestNumber), sent: row.Time, peer: row.Peer, server: row.Server,
		isSettled: isSettled, neverLeft: row.State == store.PaymentNotCarriedOut && row.ResultCode == 0 && row.Peer == "" && !isSettled,
	}
}
