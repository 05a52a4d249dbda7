package admin

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls"

	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	// pageTime is how long one page of a long answer may take to be read from the store and taken by the client.
	pageTime = 2 * time.Minute
)

// PaymentFilters names the filters of the routes that read payments.
func PaymentFilters() []string {
	return []string{"id", "subscriber", "user", "operation", "key", "session_id", "refund_of", "app", "state", "from", "to"}
}

// paymentsAsked is a request's query, as it was read.
type paymentsAsked struct {
	query  url.Values
	filter store.PaymentFilter
	zone   *time.Location
}

func (s *Server) paymentQuery(r *http.Request, more ...string) (asked paymentsAsked, _ error) {
	query, err := strictQuery(r, slices.Concat(PaymentFilters(), []string{"zone"}, more)...)
	if err == nil {
		asked.zone, err = s.zoneIn(query)
	}
	if err != nil {
		return asked, err
	}
	asked.query = query
	asked.filter = store.PaymentFilter{
		ID: query.Get("id"), Subscriber: bareSubscriber(query.Get("subscriber")), Operation: query.Get("operation"), Key: query.Get("key"),
		SessionID: query.Get("session_id"), RefundOf: query.Get("refund_of"), App: query.Get("app"), State: store.PaymentState(query.Get("state")),
		Before: query.Get("before"), User: userIn(query),
	}
	asked.filter.From, asked.filter.To, err = ParseSpan(query.Get("from"), query.Get("to"), asked.zone)
	return asked, errors.Join(err, checkChoice(query, "state", store.PaymentStates()...), checkChoice(query, "format", "json", "csv"))
}

func (s *Server) servePayments(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Get("format") == "csv" {
		s.exportPayments(w, r)
		return
	}
	api(s.listPayments)(w, r)
}

func (s *Server) listPayments(w http.ResponseWriter, r *http.Request) ([]store.Payment, error) {
	asked, err := s.paymentQuery(r, "limit", "before", "format")
	query, filter := asked.query, asked.filter
	if err != nil {
		return nil, err
	}
	limit, err := limitIn(query)
	if err != nil {
		return nil, err
	}
	filter.Limit = limit + 1 // the extra row shows that there is a next page
	page, err := s.options.Calls.Store.Search(filter)
	if len(page) > limit {
		page = page[:limit]
		query.Set("limit", strconv.Itoa(limit))
		linkNext(w, "/api/payments", query, "before", page[limit-1].ID)
	}
	return append([]store.Payment{}, page...), err
}

// eachPaymentPage visits all that a filter selects, at least once. Each page is a query of its own, so that a slow client
// holds no connection of the store's. Each also renews the server's write timeout, which is meant for short answers.
func (s *Server) eachPaymentPage(w http.ResponseWriter, r *http.Request, filter store.PaymentFilter, visit func([]store.Payment) error) error {
	filter.Limit = maxPage
	for r.Context().Err() == nil {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(pageTime)) // a writer that cannot has no deadline
		page, err := s.options.Calls.Store.Search(filter)
		if err != nil {
			return err
		}
		if err := visit(page); err != nil || len(page) < filter.Limit {
			return err
		}
		filter.Before = page[len(page)-1].ID
	}
	return r.Context().Err()
}

// Erasure is the body of a request to erase.
type Erasure struct {
	Subscriber string `json:"subscriber"`
}

// Erased counts the rows that lost their subscriber, and those that kept it because they are on the operator's list.
type Erased struct {
	Erased      int `json:"erased"`
	StillListed int `json:"still_listed"`
	// Bars counts those in force, which stay. They are kept under a hash of the number.
	Bars int `json:"bars"`
}

func (s *Server) erasePayments(w http.ResponseWriter, r *http.Request) (result Erased, _ error) {
	asked, err := readBody[Erasure](w, r, `{"subscriber": "15555550142"}`)
	if err != nil {
		return result, err
	}
	subscriber := bareSubscriber(asked.Subscriber)
	if subscriber == "" {
		return result, badRequest{errors.New("give the subscriber to erase")}
	}
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(store.EraseTimeout + pageTime)) // a writer that cannot has no deadline
	erased, err := s.options.Calls.Erase(subscriber, operatorOf(r))
	if err != nil {
		return result, err
	}
	result.Erased = erased
	bars, err := s.options.Calls.Bars(subscriber)
	if err != nil {
		return result, err
	}
	result.Bars = len(slices.DeleteFunc(bars, func(bar calls.Bar) bool { return !bar.IsInForce() }))
	err = s.eachPaymentPage(w, r, store.PaymentFilter{Subscriber: subscriber}, func(page []store.Payment) error {
		for _, p := range page {
			if p.Outcome != "" {
				result.StillListed++
			}
		}
		return nil
	})
	return result, err
}
