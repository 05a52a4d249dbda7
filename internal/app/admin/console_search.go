package admin

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	paymentsPerPage = 50
	// hourLayout names an hour in an address, in UTC.
	hourLayout = "2006-01-02T15"
)

// searchPage lists payments, newest first.
type searchPage struct {
	frame
	State  store.PaymentState
	States []store.PaymentState
	Hour   string
	Rows   []store.Payment
	// Before is set on all pages but the first, and Older on all but the last.
	Before, Older string
}

func (s *Server) serveSearch(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	p := searchPage{
		frame: s.frameFor(r), States: store.PaymentStates(),
		State: store.PaymentState(query.Get("state")), Hour: query.Get("hour"), Before: query.Get("before"),
	}
	status := p.report(s.fillSearch(&p))
	render(w, status, "search-page", p)
}

func (s *Server) fillSearch(p *searchPage) error {
	filter := store.PaymentFilter{State: p.State, Before: p.Before, Limit: paymentsPerPage + 1}
	if p.State != "" && !slices.Contains(p.States, p.State) {
		return badRequest{fmt.Errorf("state: %.40q is not one of %v", p.State, p.States)}
	}
	if p.Hour != "" {
		start, err := time.Parse(hourLayout, p.Hour)
		if err != nil {
			return badRequest{fmt.Errorf("hour: %.40q is not an hour such as 2026-01-05T10", p.Hour)}
		}
		filter.From = start
		filter.To = start.Add(time.Hour)
	}
	rows, err := s.paymentsOfAny(searchFilters(filter, p.Search))
	if len(rows) > paymentsPerPage {
		rows = rows[:paymentsPerPage]
		p.Older = rows[paymentsPerPage-1].ID
	}
	p.Rows = rows
	return err
}

// searchFilters has one for each thing that the text may be. Each uses an index, where one query for all three might not.
func searchFilters(base store.PaymentFilter, text string) []store.PaymentFilter {
	if text == "" {
		return []store.PaymentFilter{base}
	}
	bySubscriber := base
	byKey := base
	bySession := base
	bySubscriber.Subscriber = subscriberIn(text)
	byKey.Key = text
	bySession.SessionID = text
	return []store.PaymentFilter{bySubscriber, byKey, bySession}
}

// subscriberIn spells a subscriber as the history does. It never gives "", which would select everyone.
func subscriberIn(text string) string { return cmp.Or(strings.TrimPrefix(text, "+"), text) }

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

// Link leads to the same search with one parameter changed, from its first page.
func (p searchPage) Link(name string, value any) string {
	query := url.Values{"q": {p.Search}, "state": {string(p.State)}, "hour": {p.Hour}}
	query.Set(name, fmt.Sprint(value))
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return "payments?" + query.Encode()
}
