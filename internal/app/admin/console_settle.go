package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// outcomePage shows one outcome, with the form that settles it or with what that form will do.
type outcomePage struct {
	frame
	Outcome *Outcome
	Form    form
	// Asked is set once the form is sound.
	Asked *Settlement
	// IsMore says that its amount is above the request's, and IsPart that it is below.
	IsMore, IsPart bool
	IsObjection    bool
	// Tried says that a settlement was sent, and got no confirmation from the store.
	Tried bool
}

func (s *Server) readOutcome(w http.ResponseWriter, r *http.Request) (p outcomePage, status int) {
	p = outcomePage{frame: s.frameFor(r), Form: formOf(w, r), Tried: r.URL.Query().Has("tried")}
	stored, err := s.options.Calls.Show(p.Form.Get("id"))
	if err == nil {
		p.Outcome = new(s.describe(stored))
	} else if statusOf(err) == http.StatusServiceUnavailable {
		err = fmt.Errorf("the state of this outcome is not known; reload this page when the store is back: %w", err)
	}
	status = p.report(err)
	return p, status
}

func (s *Server) serveOutcome(w http.ResponseWriter, r *http.Request) {
	p, status := s.readOutcome(w, r)
	s.render(w, status, "outcome-page", p)
}

func settlementIn(f form) Settlement {
	asked := Settlement{
		Granted: json.Number(f.amount("granted")), GivenBack: json.Number(f.amount("given_back")), Note: f.text("note"),
		Reversed: f.Get("then") == "reversed", Resume: f.Get("then") == "resume", MoreThanAsked: f.Has("more_than_asked"), Resolve: f.Has("resolve"),
	}
	if carriedOut, err := strconv.ParseBool(f.Get("carried_out")); err == nil {
		asked.CarriedOut = &carriedOut
	} else {
		f.Errors["carried_out"] = "Say whether it was carried out."
	}
	return asked
}

func (s *Server) reviewSettlement(w http.ResponseWriter, r *http.Request) {
	p, status := s.readOutcome(w, r)
	asked := settlementIn(p.Form)
	if p.Outcome == nil || len(p.Form.Errors) > 0 {
		s.render(w, max(status, p.Form.status()), "outcome-page", p)
		return
	}
	asked.MoreThanAsked = false
	effect, err := asked.Preview(s.options.Calls, p.Outcome.ID, s.route)
	if errors.Is(err, errMoreThanAsked) {
		p.IsMore, asked.MoreThanAsked = true, true
		effect, err = asked.Preview(s.options.Calls, p.Outcome.ID, s.route)
	}
	switch {
	case err != nil:
		p.Form.fail(err)
	case effect != calllog.Repeats:
		p.Asked = &asked
		p.IsObjection = effect == calllog.Disputes
		p.IsPart = asked.Granted != "" && decimal.Compare(string(asked.Granted), p.Outcome.Amount) < 0
	}
	s.render(w, statusOf(err), "outcome-page", p)
}

func (s *Server) settleFromConsole(w http.ResponseWriter, r *http.Request) {
	f := formOf(w, r)
	asked, id := settlementIn(f), f.Get("id")
	stored, err := s.options.Calls.Show(id)
	// An outcome that was settled and has come back onto the list needs a new look.
	isStale := err == nil && s.describe(stored).IsOpen() && f.Get("seen") != s.describe(stored).Version()
	if err == nil && len(f.Errors) == 0 && !isStale {
		_, err = asked.Apply(s.options.Calls, id, operatorOf(r), s.route)
	}
	switch {
	case statusOf(err) == http.StatusServiceUnavailable:
		seeOther(w, "outcome", url.Values{"id": {id}, "tried": {""}})
	case len(f.Errors) > 0, err != nil && !errors.Is(err, calls.ErrDisputed):
		seeOther(w, "settle", f.Values) // which shows why
	default:
		seeOther(w, "outcome", url.Values{"id": {id}})
	}
}

// IsOpen reports whether the outcome is on the list.
func (o Outcome) IsOpen() bool {
	return o.State == "unknown" || o.State == "answered" || o.State == "conflict"
}

// MayBeDisputed reports whether only an operator's word speaks for the outcome.
func (o Outcome) MayBeDisputed() bool { return o.State == "settled" && o.Answer == nil }

// Version changes whenever the outcome comes onto the list anew.
func (o Outcome) Version() string {
	return fmt.Sprint(o.State, len(o.Earlier), o.Settlement != nil)
}

// Event is one line of an outcome's story. It has a settlement or an answer.
type Event struct {
	Settlement *calllog.Settlement
	Answer     *LateAnswer
}

// Story has them in order. The answer has no time, but it came after each settlement that it overruled.
func (o Outcome) Story() (story []Event) {
	settlements := slices.Clone(o.Earlier)
	if o.Settlement != nil {
		settlements = append(settlements, *o.Settlement)
	}
	answered := 0
	for i := range settlements {
		story = append(story, Event{Settlement: &settlements[i]})
		if o.Answer != nil && o.Answer.Verdict != settlements[i].Verdict {
			answered = i + 1
		}
	}
	if o.Answer != nil {
		story = slices.Insert(story, answered, Event{Answer: o.Answer})
	}
	return story
}
