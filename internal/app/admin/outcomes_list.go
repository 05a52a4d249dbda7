package admin

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/calls"
)

// ListedOutcome is a line of the operator's list.
type ListedOutcome struct {
	calls.Outcome
	diameter.Description
	App           string    `json:"app,omitempty"`
	SentAt        time.Time `json:"sent_at,omitzero"`
	RequestNumber uint32    `json:"request_number,omitempty"`
	// IsEnquiry marks a balance check or a price enquiry that is listed as a debit.
	IsEnquiry bool `json:"enquiry,omitempty"`
}

// outcomeFilters names the filters of the list.
func outcomeFilters() []string {
	return []string{"subscriber", "user", "operation", "key", "session_id", "state", "action", "app", "from", "to"}
}

func (s *Server) listedOutcome(o calls.Outcome) ListedOutcome {
	d := o.Details
	listed := ListedOutcome{Outcome: o, App: d.App, SentAt: d.SentAt}
	if noted, isHTTP := remote.ReadNote(d.Note); isHTTP {
		listed.Action = noted.Title
	} else if route := s.route(d.App); route != nil && len(d.Message) > 0 {
		listed.Description, _ = route.Describe(d.Message)
		listed.IsEnquiry = d.Money.Action != "" && (listed.Action == "check" || listed.Action == "price")
		listed.Description = asPaid(listed.Description, d.Money)
		listed.RequestNumber = diameter.MoneyOf(d.Message).Number
	}
	return listed
}

func (o *ListedOutcome) isSelected(query url.Values, from, to time.Time) bool {
	for name, value := range map[string]string{
		"user": o.User, "operation": o.Operation, "key": o.Key, "session_id": o.SessionID, "state": o.State, "action": o.Action, "app": o.App,
	} {
		if query.Has(name) && query.Get(name) != value {
			return false
		}
	}
	if query.Has("subscriber") && bareSubscriber(query.Get("subscriber")) != bareSubscriber(o.Subscriber) {
		return false
	}
	sent := cmp.Or(o.SentAt, o.Time)
	return !sent.Before(from) && (to.IsZero() || sent.Before(to))
}

func (s *Server) listOutcomes(w http.ResponseWriter, r *http.Request) ([]ListedOutcome, error) {
	query, err := strictQuery(r, append(outcomeFilters(), "limit", "after")...)
	if err != nil {
		return nil, err
	}
	limit, limitErr := limitIn(query)
	from, to, spanErr := ParseSpan(query.Get("from"), query.Get("to"), s.zone())
	if err := errors.Join(limitErr, spanErr, checkChoice(query, "state", "unknown", "answered", "conflict", "running", "unreadable")); err != nil {
		return nil, err
	}
	// The list has no index by these filters. Reading on until something is found means that an empty page is the last.
	found, cursor := []ListedOutcome{}, query.Get("after")
	for len(found) == 0 && r.Context().Err() == nil {
		page, next, err := s.listed(cursor, limit)
		if err != nil {
			return nil, err
		}
		for _, o := range page {
			if listed := s.listedOutcome(o); listed.isSelected(query, from, to) {
				found = append(found, listed)
			}
		}
		if next == "" {
			return found, nil
		}
		cursor = next
	}
	query.Set("limit", strconv.Itoa(limit))
	linkNext(w, "/api/outcomes", query, "after", cursor)
	return found, r.Context().Err()
}

// listed is Calls.List. It does not open a store that nothing has needed.
func (s *Server) listed(cursor string, limit int) (all []calls.Outcome, next string, err error) {
	if !s.options.Calls.Store.IsInUse() {
		return nil, "", nil
	}
	err = s.options.Calls.Store.InTurn(func() error {
		all, next, err = s.options.Calls.List(cursor, limit)
		return err
	})
	return all, next, err
}
