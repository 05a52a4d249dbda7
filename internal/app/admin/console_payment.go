package admin

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/decimal"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	// maxRelated bounds each look for a payment's other steps and refunds.
	maxRelated = 1000
	// No index leads to the rows of a call without a key, so they are looked for within callSpan of the payment.
	callSpan = time.Minute
)

// paymentPage shows one payment.
type paymentPage struct {
	frame
	Payment *store.Payment
	// Steps are the payments of its call, itself included. They and Refunds are oldest first.
	Steps, Refunds []paymentRow
	// Left is what can still be refunded, or "". Form is that of a refund.
	Left string
	Form form
	// Tried says that a refund was ordered, and its outcome is not known.
	Tried bool
	// MayLackSteps says that there were too many rows to look through.
	MayLackSteps bool
	// Fate is the record of its key, while that lasts.
	Fate     *calls.Fate
	HasTrace bool
}

func (s *Server) servePayment(w http.ResponseWriter, r *http.Request) {
	p := paymentPage{frame: s.frameFor(r), Tried: r.URL.Query().Has("tried")}
	status := p.report(s.fillPayment(&p, r.URL.Query().Get("id")))
	s.render(w, status, "payment-page", p)
}

func (s *Server) fillPayment(p *paymentPage, id string) error {
	payment, err := s.payment(id)
	if err != nil {
		return err
	}
	p.Payment = payment
	p.HasTrace = slices.ContainsFunc(s.options.Traces.Recent(), func(t *trace.Trace) bool { return t.ID == payment.RequestID })
	if err := s.fillRefunds(p); err != nil {
		return err
	}
	if err := s.fillSteps(p); err != nil || payment.Key == "" {
		return err
	}
	fate, err := s.options.Calls.Find(payment.User, payment.Operation, payment.Key)
	if errors.Is(err, calls.ErrNoRecord) {
		return nil // the history outlasts the keys
	}
	if err == nil {
		p.Fate = &fate
	}
	return err
}

func (s *Server) fillRefunds(p *paymentPage) error {
	payment := p.Payment
	filters := []store.PaymentFilter{{RefundOf: payment.ID, Limit: maxRelated}}
	if payment.IsTaking() && payment.Subscriber != "" {
		filters = append(filters, store.PaymentFilter{User: &payment.User, Subscriber: payment.Subscriber, Action: "refund", After: payment.ID, OldestFirst: true, Limit: maxRelated})
	}
	rows, err := s.paymentsOfAny(filters)
	rows = slices.DeleteFunc(rows, func(row store.Payment) bool {
		return row.RefundOf != payment.ID && !strings.Contains(row.SetAgainst, payment.ID+"=")
	})
	for _, row := range slices.Backward(rows) {
		p.Refunds = append(p.Refunds, paymentRow{Payment: row})
	}
	if err != nil || len(filters) == 1 || payment.State != store.PaymentDone {
		return err
	}
	left, err := s.options.Calls.LeftOf(payment)
	if decimal.Compare(left, "0") > 0 {
		p.Left = left
		p.Form = form{Values: url.Values{"id": {payment.ID}, "amount": {left}, "reference": {nextReference(rows)}}}
	}
	return err
}

// paymentsOfAny gives the rows that any of the filters selects, newest first.
func (s *Server) paymentsOfAny(filters []store.PaymentFilter) (all []store.Payment, _ error) {
	for _, filter := range filters {
		rows, err := s.options.Calls.Store.Search(filter)
		if err != nil {
			return nil, err
		}
		all = append(all, rows...)
	}
	slices.SortFunc(all, func(a, b store.Payment) int { return strings.Compare(b.ID, a.ID) })
	return slices.CompactFunc(all, func(a, b store.Payment) bool { return a.ID == b.ID }), nil
}

func (s *Server) fillSteps(p *paymentPage) error {
	payment := p.Payment
	rows, err := s.paymentsOfAny(callFilters(payment))
	p.MayLackSteps = len(rows) >= maxRelated
	rows = slices.DeleteFunc(rows, func(row store.Payment) bool {
		isOfCall := row.Operation == payment.Operation && row.Key == payment.Key && (row.Key != "" || row.RequestID == payment.RequestID)
		return !isOfCall
	})
	slices.Reverse(rows)
	if err == nil {
		p.Steps, err = s.withRefunds(rows)
	}
	return err
}

// callFilters select at least the payment, and the rows that may be of its call.
func callFilters(payment *store.Payment) []store.PaymentFilter {
	itself := store.PaymentFilter{ID: payment.ID, Limit: 1}
	call := store.PaymentFilter{User: &payment.User, Operation: payment.Operation, Key: payment.Key, Limit: maxRelated}
	if payment.Key != "" {
		return []store.PaymentFilter{itself, call}
	}
	call.From = payment.Time.Add(-callSpan)
	call.To = payment.Time.Add(callSpan)
	// On a busy gateway the limit may cut the call off. Its steps for the same subscriber are found all the same.
	sameSubscriber := call
	sameSubscriber.Subscriber = payment.Subscriber
	return []store.PaymentFilter{itself, call, sameSubscriber}
}
