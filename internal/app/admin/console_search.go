package admin

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	paymentsPerPage = 50
	// hourLayout names an hour in an address, in UTC.
	hourLayout = "2006-01-02T15"
	// sumTime is how long a page waits for its sums.
	sumTime = 3 * time.Second
)

// searchPage lists payments, newest first.
type searchPage struct {
	frame
	Form   form
	States []store.PaymentState
	// By is what the search's text was taken for. AlsoBy has the other readings that find something.
	By     string
	AlsoBy []string
	Filter store.PaymentFilter
	Rows   []paymentRow
	// Newer and Older lead to the next pages, if there are any.
	Newer, Older string
	// Sums is nil if there were too many rows to add up in time.
	Sums  []Total
	Count int
	// Download leads to just the rows that were counted.
	Download string
}

// paymentRow is a payment, and how much of it has been given back, or "".
type paymentRow struct {
	store.Payment
	Refunded string
}

func (s *Server) withRefunds(payments []store.Payment) (rows []paymentRow, _ error) {
	refunded, err := s.options.Calls.Refunded(payments)
	for _, p := range payments {
		rows = append(rows, paymentRow{p, refunded[p.ID]})
	}
	return rows, err
}

func (s *Server) serveSearch(w http.ResponseWriter, r *http.Request) {
	p := searchPage{frame: s.frameFor(r), Form: formOf(w, r), States: store.PaymentStates()}
	p.readFilter(s.zone())
	status := p.Form.status()
	if status == http.StatusOK {
		status = p.report(s.fillSearch(r.Context(), &p))
	}
	s.render(w, status, "search-page", p)
}

func (p *searchPage) readFilter(zone *time.Location) {
	f := p.Form
	p.Filter.State = store.PaymentState(f.Get("state"))
	if p.Filter.State != "" && !slices.Contains(p.States, p.Filter.State) {
		f.Errors["state"] = "Choose one of the states."
	}
	if user := f.text("user"); user != "" {
		p.Filter.User = &user
	}
	p.Filter.From, p.Filter.To = f.day("from", 0, zone), f.day("until", 1, zone)
	if !p.Filter.To.IsZero() && !p.Filter.From.Before(p.Filter.To) {
		f.Errors["until"] = "The last day is before the first."
	}
	if f.Get("hour") != "" {
		start, err := time.Parse(hourLayout, f.Get("hour"))
		if err != nil {
			f.Errors[""] = "The address has no hour such as 2026-01-05T10."
		}
		p.Filter.From, p.Filter.To = start, start.Add(time.Hour)
	}
}

// day gives the start of the day that is so many after a field's, or zero.
func (f form) day(name string, later int, zone *time.Location) time.Time {
	if f.text(name) == "" {
		return time.Time{}
	}
	day, err := time.Parse(time.DateOnly, f.text(name))
	if err != nil {
		f.Errors[name] = "Write a date such as 2026-03-01."
	}
	return clock.Midnight(day.Year(), day.Month(), day.Day()+later, zone)
}

func (s *Server) fillSearch(ctx context.Context, p *searchPage) error {
	if err := s.readSearchText(p); err != nil {
		return err
	}
	// The count, the sums and the download all end here, whatever comes later.
	selection := p.Filter
	selection.Before = store.PaymentID(time.Now().Add(time.Millisecond), "")
	if err := s.fillRows(p, selection); err != nil {
		return err
	}
	p.Download = "api/payments?" + exportQuery(selection).Encode()

	ctx, cancel := context.WithTimeout(ctx, sumTime)
	defer cancel()
	sums := totalling{}
	err := s.options.Calls.Store.EachGroup(ctx, selection, func(g *store.PaymentGroup) {
		p.Count += g.Count
		sums.add(TotalGroup{Action: g.Action, Currency: g.Currency}, g)
	})
	if err == nil {
		p.Sums = sums.sorted()
	} else if ctx.Err() == nil {
		return err
	}
	return nil
}

// readSearchText takes the text for the first thing that finds a payment. Each has an index, where one query for all might not.
func (s *Server) readSearchText(p *searchPage) error {
	if p.Search == "" {
		return nil
	}
	narrowings := map[string]func(*store.PaymentFilter){
		"subscriber": func(f *store.PaymentFilter) { f.Subscriber = cmp.Or(bareSubscriber(p.Search), p.Search) },
		"number": func(f *store.PaymentFilter) {
			f.Subscriber = cmp.Or(strings.TrimPrefix(bareSubscriber(p.Search), "00"), p.Search)
		},
		"reference":  func(f *store.PaymentFilter) { f.Key = p.Search },
		"Session-Id": func(f *store.PaymentFilter) { f.SessionID = p.Search },
		"payment id": func(f *store.PaymentFilter) { f.ID = p.Search },
	}
	readings := []string{"subscriber", "reference", "Session-Id", "payment id"}
	if strings.HasPrefix(bareSubscriber(p.Search), "00") {
		readings = append(readings, "number") // as it is dialled from abroad, unless it is an IMSI
	}
	var found []string
	for _, by := range readings {
		filter := store.PaymentFilter{Limit: 1}
		narrowings[by](&filter)
		rows, err := s.options.Calls.Store.Search(filter)
		if err != nil {
			return err
		}
		if len(rows) > 0 {
			found = append(found, by)
		}
	}
	p.By = append(found, "subscriber")[max(0, slices.Index(found, p.Form.Get("by")))]
	p.AlsoBy = slices.DeleteFunc(found, func(by string) bool { return by == p.By })
	narrowings[p.By](&p.Filter)
	return nil
}

func (s *Server) fillRows(p *searchPage, filter store.PaymentFilter) error {
	before, after := p.Form.Get("before"), p.Form.Get("after")
	filter.Before, filter.After, filter.OldestFirst, filter.Limit = cmp.Or(before, filter.Before), after, after != "", paymentsPerPage+1
	rows, err := s.options.Calls.Store.Search(filter)
	if err != nil || len(rows) == 0 {
		return err
	}
	hasMore := len(rows) > paymentsPerPage
	rows = rows[:min(len(rows), paymentsPerPage)]
	hasNewer, hasOlder := before != "", hasMore
	if after != "" {
		slices.Reverse(rows)
		hasNewer, hasOlder = hasMore, true
	}
	if hasNewer {
		p.Newer = p.Link("after", rows[0].ID)
	}
	if hasOlder {
		p.Older = p.Link("before", rows[len(rows)-1].ID)
	}
	p.Rows, err = s.withRefunds(rows)
	return err
}

// Link leads to the first page of the same search, with one parameter changed.
func (p searchPage) Link(name, value string) string {
	query := maps.Clone(p.Form.Values)
	query.Del("before")
	query.Del("after")
	query.Set(name, value)
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return "payments?" + query.Encode()
}

func exportQuery(f store.PaymentFilter) url.Values {
	query := url.Values{
		"format": {"csv"}, "id": {f.ID}, "subscriber": {f.Subscriber}, "key": {f.Key}, "session_id": {f.SessionID}, "state": {string(f.State)}, "before": {f.Before},
	}
	for name, at := range map[string]time.Time{"from": f.From, "to": f.To} {
		if !at.IsZero() {
			query.Set(name, at.UTC().Format(time.RFC3339))
		}
	}
	if f.User != nil {
		query.Set("user", *f.User)
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return query
}
