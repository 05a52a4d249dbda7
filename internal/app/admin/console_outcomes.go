package admin

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/tollbridge/tollbridge/internal/calls"
)

const (
	outcomesPerPage = 100
	// No index leads to a subscriber's outcomes, so one page of a search reads at most so many pages of the list.
	maxPagesSearched = 100
	// maxSettledAtOnce leaves room for calls that have several outcomes.
	maxSettledAtOnce = 1000
	maxSeveralBytes  = maxSettlementBytes + 128*maxSettledAtOnce
)

// outcomesPage lists open outcomes, oldest first.
type outcomesPage struct {
	frame
	Stores []storeStatus
	Rows   []Outcome
	// After is set on all pages but the first, and Next on all but the last.
	After, Next string
}

func (s *Server) serveOutcomes(w http.ResponseWriter, r *http.Request) {
	p := outcomesPage{frame: s.frameFor(r), Stores: s.stores(), After: r.URL.Query().Get("after")}
	status := p.report(s.fillOutcomes(&p))
	render(w, status, "outcomes-page", p)
}

func (s *Server) fillOutcomes(p *outcomesPage) error {
	cursor := p.After
	for range maxPagesSearched {
		listed, next, err := s.listed(cursor, outcomesPerPage)
		if err != nil {
			return err
		}
		for _, o := range listed {
			if full := s.describe(o); isFoundBy(p.Search, &full) {
				p.Rows = append(p.Rows, full)
			}
		}
		cursor = next
		if cursor == "" || len(p.Rows) >= outcomesPerPage {
			break
		}
	}
	p.Next = cursor
	return nil
}

func isFoundBy(text string, o *Outcome) bool {
	return text == "" || o.Key == text || o.SessionID == text || subscriberIn(o.Subscriber) == subscriberIn(text)
}

// settledPage says what became of each outcome that was chosen.
type settledPage struct {
	frame
	Results []settledResult
	Settled int
}

type settledResult struct {
	// Outcome has only its id if it could not be read.
	Outcome
	Failure string
}

func (s *Server) settleSeveral(w http.ResponseWriter, r *http.Request) {
	p := settledPage{frame: s.frameFor(r)}
	r.Body = http.MaxBytesReader(w, r.Body, maxSeveralBytes)
	ids, asked, err := readSeveral(r)
	if err != nil {
		status := p.report(badRequest{fmt.Errorf("nothing was changed: %w", err)})
		render(w, status, "settled-page", p)
		return
	}
	var outage error
	for _, id := range ids {
		result := settledResult{Outcome: Outcome{Outcome: calls.Outcome{ID: id}}}
		if outage != nil {
			// Each would wait for the store in turn, until the time for the response had run out.
			result.Failure = "not tried, because the store failed"
			p.Results = append(p.Results, result)
			continue
		}
		settled, err := s.settle(withOutcomeID(r, id), asked)
		if err == nil {
			result.Outcome = settled
			p.Settled++
		} else {
			result.Failure = err.Error()
		}
		if statusOf(err) == http.StatusServiceUnavailable {
			outage = err
		} else if err != nil {
			s.describeRefused(&result)
		}
		p.Results = append(p.Results, result)
	}
	status := p.report(outage)
	render(w, status, "settled-page", p)
}

func (s *Server) describeRefused(result *settledResult) {
	o, err := s.options.Calls.Show(result.ID)
	if err == nil {
		result.Outcome = s.describe(o)
	}
}

func readSeveral(r *http.Request) (ids []string, asked Settlement, _ error) {
	if err := r.ParseForm(); err != nil {
		return nil, asked, fmt.Errorf("the form cannot be read: %w", err)
	}
	ids, verdict := r.PostForm["id"], r.PostForm.Get("carried_out")
	asked = Settlement{CarriedOut: new(verdict == "true"), Note: strings.TrimSpace(r.PostForm.Get("note"))}
	switch {
	case len(ids) == 0:
		return nil, asked, errors.New("no outcome was chosen")
	case len(ids) > maxSettledAtOnce:
		return nil, asked, fmt.Errorf("%d outcomes were chosen, and at most %d can be settled at once", len(ids), maxSettledAtOnce)
	case verdict != "true" && verdict != "false":
		return nil, asked, errors.New("carried_out must be true or false")
	case asked.Note == "" || len(asked.Note) > maxSettlementBytes:
		return nil, asked, errors.New("the note must say, in a few words, where you checked them")
	}
	return ids, asked, nil
}

// withOutcomeID gives the request as it would be on the route of one outcome.
func withOutcomeID(r *http.Request, id string) *http.Request {
	route := chi.NewRouteContext()
	route.URLParams.Add("id", id)
	return r.WithContext(context.WithValue(r.Context(), chi.RouteCtxKey, route))
}
