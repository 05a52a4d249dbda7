package admin

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

const (
	// outcomesPerPage keeps the address of a settlement of them all within what proxies take.
	outcomesPerPage = 50
	// No index leads to a subscriber's outcomes, so one page of a search reads at most so many pages of the list.
	maxPagesSearched = 200
	// maxSettledAtOnce leaves room for calls that have several outcomes.
	maxSettledAtOnce = 1000
)

// outcomesPage lists open outcomes, oldest first.
type outcomesPage struct {
	frame
	Rows []Outcome
	// After is set on all pages but the first, and Next on all but the last.
	After, Next string
}

func (s *Server) serveOutcomes(w http.ResponseWriter, r *http.Request) {
	p := outcomesPage{frame: s.frameFor(r), After: r.URL.Query().Get("after")}
	status := p.report(s.fillOutcomes(&p))
	s.render(w, status, "outcomes-page", p)
}

func (s *Server) fillOutcomes(p *outcomesPage) error {
	cursor := p.After
	for range maxPagesSearched {
		listed, next, err := s.listed(cursor, outcomesPerPage)
		if err != nil {
			return fmt.Errorf("it is not known which outcomes are open: %w", err)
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
	return text == "" || o.Key == text || o.SessionID == text || o.Subscriber != "" && bareSubscriber(o.Subscriber) == bareSubscriber(text)
}

// severalPage shows the outcomes that were chosen, before they are settled and after.
type severalPage struct {
	frame
	Form       form
	CarriedOut bool
	// Rows are those that are to be settled, or were. Each of the others has its Obstacle.
	Rows, Others []chosenOutcome
	// Sums has the amounts of Rows, by action and currency.
	Sums []string
}

type chosenOutcome struct {
	// Outcome has only its id if it could not be read.
	Outcome
	Obstacle string
}

func (s *Server) readSeveral(w http.ResponseWriter, r *http.Request) (severalPage, Settlement) {
	p := severalPage{frame: s.frameFor(r), Form: formOf(w, r)}
	p.CarriedOut = p.Form.Get("carried_out") == "true"
	p.Form.Values["id"] = slices.Compact(slices.Sorted(slices.Values(p.Form.Values["id"])))
	switch count := len(p.Form.Values["id"]); {
	case count == 0 || count > maxSettledAtOnce:
		p.Form.Errors[""] = fmt.Sprintf("Choose from 1 to %d outcomes.", maxSettledAtOnce)
	case !p.CarriedOut && p.Form.Get("carried_out") != "false":
		p.Form.Errors["carried_out"] = "Say whether they were carried out."
	}
	return p, Settlement{CarriedOut: &p.CarriedOut, Note: p.Form.text("note")}
}

// sort reads each outcome anew. It stops at a failure of the store, since each would wait for that in turn.
func (s *Server) sort(p *severalPage, obstacleOf func(Outcome) string) error {
	sums := map[[2]string]*decimal.Sum{}
	for _, id := range p.Form.Values["id"][:min(len(p.Form.Values["id"]), maxSettledAtOnce)] {
		stored, err := s.options.Calls.Show(id)
		if statusOf(err) == http.StatusServiceUnavailable {
			p.Rows, p.Others = nil, nil
			return fmt.Errorf("it is not known which of them are settled; reload this page when the store is back: %w", err)
		}
		if err != nil {
			p.Others = append(p.Others, chosenOutcome{Outcome{Outcome: calls.Outcome{ID: id}}, err.Error()})
			continue
		}
		o := s.describe(stored)
		if obstacle := obstacleOf(o); obstacle != "" {
			p.Others = append(p.Others, chosenOutcome{o, obstacle})
			continue
		}
		p.Rows = append(p.Rows, chosenOutcome{Outcome: o})
		if kind := [2]string{o.Action, o.Currency}; o.Amount != "" {
			sums[kind] = cmp.Or(sums[kind], &decimal.Sum{})
			_ = sums[kind].Add(o.Amount) // the gateway has spelt it
		}
	}
	for kind, sum := range sums {
		p.Sums = append(p.Sums, kind[0]+" "+sum.String()+" "+kind[1])
	}
	slices.Sort(p.Sums)
	return nil
}

// obstacleTo says why an outcome is left out of a settlement of several, or gives "".
func (s *Server) obstacleTo(asked Settlement, o Outcome) string {
	if o.State == "conflict" {
		return "A conflict is settled alone."
	}
	switch effect, err := asked.Preview(s.options.Calls, o.ID, s.route); {
	case err != nil:
		return err.Error()
	case effect == calllog.Repeats:
		return "It is settled so already."
	case effect == calllog.Disputes:
		return "It was settled otherwise. Open it to object."
	}
	return ""
}

func (s *Server) reviewSeveral(w http.ResponseWriter, r *http.Request) {
	p, asked := s.readSeveral(w, r)
	p.Form.required("note", "Say, in a few words, where you checked them.")
	status := max(p.Form.status(), p.report(s.sort(&p, func(o Outcome) string { return s.obstacleTo(asked, o) })))
	s.render(w, status, "several-page", p)
}

func (s *Server) settleSeveral(w http.ResponseWriter, r *http.Request) {
	p, asked := s.readSeveral(w, r)
	if len(p.Form.Errors) > 0 || asked.Note == "" {
		seeOther(w, "settle-several", p.Form.Values)
		return
	}
	for _, id := range p.Form.Values["id"] {
		stored, err := s.options.Calls.Show(id)
		// One that another person has settled meanwhile is tried all the same, so that a disagreement is not lost.
		if err == nil && stored.State != "conflict" {
			_, err = asked.Apply(s.options.Calls, id, operatorOf(r), s.route)
		}
		if statusOf(err) == http.StatusServiceUnavailable {
			break // the next page reads what has become of each
		}
	}
	seeOther(w, "settled", url.Values{"id": p.Form.Values["id"], "carried_out": p.Form.Values["carried_out"]})
}

func (s *Server) serveSettled(w http.ResponseWriter, r *http.Request) {
	p, _ := s.readSeveral(w, r)
	status := p.report(s.sort(&p, func(o Outcome) string {
		if o.IsOpen() || o.Settlement == nil || o.Settlement.CarriedOut != p.CarriedOut {
			return "It is not settled so. Open it to see why."
		}
		return ""
	}))
	s.render(w, status, "settled-page", p)
}
