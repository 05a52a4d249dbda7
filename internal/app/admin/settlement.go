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
	// Reversed says that the operator has undone it. Resume lets a retry replay a call whose script failed.
	Reversed bool `json:"reversed,omitempty"`
	// GivenBack is what the reversal gave back of a payment that has refunds. It is written as Granted is.
	GivenBack json.Number `json:"given_back,omitempty"`
	Resume    bool        `json:"resume,omitempty"`
	Note      string      `json:"note,omitempty"`
}

// Apply checks the settlement, and settles an outcome with it in an operator's name. Handler tests settle by the same rules.
func (s Settlement) Apply(records *calls.Records, id, operator string, routeOf func(app string) *diameter.Route) (calls.Outcome, error) {
	if s.CarriedOut == nil && s.Reversed {
		s.CarriedOut = new(true)
	}
	if err := s.validate(); err != nil {
		return calls.Outcome{}, badRequest{err}
	}
	settlement := calllog.Settlement{
		Verdict: calllog.Verdict{CarriedOut: *s.CarriedOut}, Reversed: s.Reversed, GivenBack: string(s.GivenBack), Resume: s.Resume, Note: s.Note, By: operator,
	}
	if s.Granted != "" {
		o, err := records.Show(id)
		if err != nil {
			return calls.Outcome{}, err
		}
		settlement.Granted, err = s.granted(o.Details, routeOf(o.Details.App))
		if err != nil {
			return calls.Outcome{}, badRequest{err}
		}
	}
	return records.Settle(id, settlement)
}

func (s Settlement) validate() error {
	switch {
	case s.CarriedOut == nil:
		return errors.New("carried_out must be true or false")
	case s.Reversed && !*s.CarriedOut:
		return errors.New("reversed is only for a request that was carried out")
	case s.GivenBack != "" && !s.Reversed:
		return errors.New("given_back is only for a payment that was reversed")
	case s.Reversed && s.Resume:
		return errors.New("a call whose payment was reversed cannot resume")
	}
	return nil
}

// granted gives an operator's amount in the spelling of a stored answer.
func (s Settlement) granted(d *calls.Details, route *diameter.Route) (string, error) {
	if !*s.CarriedOut || route == nil {
		return "", errors.New("granted is only for a debit or refund that was carried out")
	}
	amount, err := route.Part(d.Message, string(s.Granted))
	switch isMore := err != nil && amount != ""; {
	case d.Answer != nil && (d.Answer.Granted == string(s.Granted) || isMore && d.Answer.Granted == amount):
		return d.Answer.Granted, nil
	case isMore && s.Note != "":
		return amount, nil
	case isMore:
		return "", fmt.Errorf("%w; if that is no slip, say in the note where you saw it", err)
	}
	return amount, err
}
