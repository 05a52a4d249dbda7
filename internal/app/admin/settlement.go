package admin

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// Settlement is the body of a request to settle.
type Settlement struct {
	CarriedOut *bool `json:"carried_out"`
	// Granted is a JSON number or a string that spells one.
	Granted json.Number `json:"granted,omitempty"`
	// MoreThanAsked says that a Granted above the request's amount is no slip.
	MoreThanAsked bool `json:"more_than_asked,omitempty"`
	// Reversed says that the operator has undone it. Resume lets a retry replay a call whose script failed.
	Reversed bool `json:"reversed,omitempty"`
	// GivenBack is what the reversal gave back of a payment that has refunds. It is written as Granted is.
	GivenBack json.Number `json:"given_back,omitempty"`
	Resume    bool        `json:"resume,omitempty"`
	// Resolve ends a conflict between two settlements.
	Resolve bool   `json:"resolve,omitempty"`
	Note    string `json:"note,omitempty"`
}

// RouteOf finds a DiameterApp's route. It may give nil.
type RouteOf func(app string) *diameter.Route

// Apply checks the settlement, and settles an outcome with it in an operator's name. Handler tests settle by the same rules.
func (s Settlement) Apply(records *calls.Records, id, operator string, routeOf RouteOf) (calls.Outcome, error) {
	settlement, err := s.read(records, id, routeOf)
	if err != nil {
		return calls.Outcome{}, err
	}
	settlement.By = operator
	return records.Settle(id, settlement)
}

// Preview says what Apply would do now.
func (s Settlement) Preview(records *calls.Records, id string, routeOf RouteOf) (calllog.Effect, error) {
	settlement, err := s.read(records, id, routeOf)
	if err != nil {
		return 0, err
	}
	return records.Preview(id, settlement)
}

func (s Settlement) read(records *calls.Records, id string, routeOf RouteOf) (settlement calllog.Settlement, _ error) {
	if s.CarriedOut == nil && s.Reversed {
		s.CarriedOut = new(true)
	}
	if err := s.validate(); err != nil {
		return settlement, err
	}
	settlement = calllog.Settlement{
		Verdict: calllog.Verdict{CarriedOut: *s.CarriedOut}, Reversed: s.Reversed, GivenBack: string(s.GivenBack), Resume: s.Resume, Resolves: s.Resolve, Note: s.Note,
	}
	if s.Granted == "" {
		return settlement, nil
	}
	o, err := records.Show(id)
	if err != nil {
		return settlement, err
	}
	settlement.Granted, err = s.granted(o.Details, routeOf(o.Details.App))
	if err != nil {
		return settlement, badField("granted", "%w", err)
	}
	return settlement, nil
}

func (s Settlement) validate() error {
	switch {
	case s.CarriedOut == nil:
		return badField("carried_out", "carried_out must be true or false")
	case s.Reversed && !*s.CarriedOut:
		return badField("then", "reversed is only for a request that was carried out")
	case s.GivenBack != "" && !s.Reversed:
		return badField("given_back", "given_back is only for a payment that was reversed")
	case s.Reversed && s.Resume:
		return badField("then", "a call whose payment was reversed cannot resume")
	case len(s.Note) > maxNoteBytes:
		return badField("note", "the note has more than %d bytes", maxNoteBytes)
	}
	return nil
}

var errMoreThanAsked = errors.New("if that is no slip, say so with more_than_asked (--more-than-asked)")

// granted gives an operator's amount in the spelling of a stored answer.
func (s Settlement) granted(d *calls.Details, route *diameter.Route) (string, error) {
	if !*s.CarriedOut || route == nil {
		return "", errors.New("granted is only for a debit or refund that was carried out")
	}
	amount, err := route.Part(d.Message, d.Money, string(s.Granted))
	switch isMore := err != nil && amount != ""; {
	case d.Answer != nil && (d.Answer.Granted == string(s.Granted) || isMore && d.Answer.Granted == amount):
		return d.Answer.Granted, nil
	case isMore && s.MoreThanAsked:
		return amount, nil
	case isMore:
		return "", fmt.Errorf("%w; %w", err, errMoreThanAsked)
	}
	return amount, err
}
