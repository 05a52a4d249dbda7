package admin

import (
	"errors"
	"net/http"
	"slices"
	"time"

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
	Steps, Refunds []store.Payment
	// MayLackSteps says that there were too many rows to look through.
	MayLackSteps bool
	// Fate is the record of its key, while that lasts.
	Fate     *calls.Fate
	HasTrace bool
}

func (s *Server) servePayment(w http.ResponseWriter, r *http.Request) {
	p := paymentPage{frame: s.frameFor(r)}
	status := p.report(s.fillPayment(&p, r.URL.Query().Get("id")))
	if status == http.StatusOK && p.Payment == nil {
		status = http.StatusNotFound
	}
	render(w, status, "payment-page", p)
}

func (s *Server) fillPayment(p *paymentPage, id string) error {
	if id == "" {
		return badRequest{errors.New("id: the address names no payment")}
	}
	rows, err := s.options.Calls.Store.Search(store.PaymentFilter{ID: id, Limit: 1})
	if err != nil || len(rows) == 0 {
		return err
	}
	payment := &rows[0]
	p.Payment = payment
	p.HasTrace = slices.ContainsFunc(s.options.Traces.Recent(), func(t *trace.Trace) bool { return t.ID == payment.RequestID })
	p.Refunds, err = s.options.Calls.Store.Search(store.PaymentFilter{RefundOf: id, Limit: maxRelated})
	if err != nil {
		return err
	}
	slices.Reverse(p.Refunds)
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

func (s *Server) fillSteps(p *paymentPage) error {
	payment := p.Payment
	rows, err := s.paymentsOfAny(callFilters(payment))
	p.MayLackSteps = len(rows) >= maxRelated
	p.Steps = slices.DeleteFunc(rows, func(row store.Payment) bool {
		isOfCall := row.Operation == payment.Operation && row.Key == payment.Key && (row.Key != "" || row.RequestID == payment.RequestID)
		return !isOfCall
	})
	slices.Reverse(p.Steps)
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
