package calllog

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Progress is how far a call's requests have gone, taken together.
type Progress int

// From the least to the most that a caller has to reckon with.
const (
	NothingSent Progress = iota
	NothingCarriedOut
	SomethingCarriedOut
	SomethingUnknown
)

// ProgressOf sums up a log.
func ProgressOf(steps []Step) Progress {
	switch {
	case some(steps, func(s *Step) bool { return s.Status == Unknown && s.Kind != Write }):
		return SomethingUnknown
	case hasActed(steps):
		return SomethingCarriedOut
	case some(steps, func(s *Step) bool { return s.isRequest() && s.Answer != nil }):
		return NothingCarriedOut
	}
	return NothingSent
}

// Account says in plain words what became of each payment, and of each other request that was in doubt. It may be empty.
func Account(steps []Step) string {
	var sentences []string
	for i := range steps {
		if sentence := steps[i].sentence(); sentence != "" {
			sentences = append(sentences, sentence)
		}
	}
	return JoinAccount(sentences)
}

// JoinAccount keeps an account short.
func JoinAccount(sentences []string) string {
	const most = 10
	if len(sentences) > most {
		sentences = append(sentences[:most], fmt.Sprintf("There are %d more.", len(sentences)-most))
	}
	return strings.Join(sentences, " ")
}

// Account is that of the log, and of the past steps that did something or may have.
func (r *Record) Account() string {
	past := slices.DeleteFunc(slices.Clone(r.Past), func(s Step) bool { return s.isUnfinished() })
	return Account(append(past, r.Steps...))
}

func (s *Step) sentence() string {
	switch {
	case s.Kind == Gap && s.Status == Answered:
		return "Other steps may have been carried out."
	case s.Kind == Payment && s.Status != Declined:
		return s.paymentSentence()
	case s.wasInDoubt() && !s.isInDoubt():
		return "The request that was in doubt " + s.verdict("carried out") + "."
	}
	return ""
}

// Words are those in which a caller is told of a payment.
func (a Action) Words() (noun, verb string) {
	switch a {
	case Refund:
		return "refund", "made"
	case TopUp:
		return "top-up", "made"
	default:
		return "payment", "taken"
	}
}

func (s *Step) paymentSentence() string {
	noun, verb := s.Money.Action.Words()
	amount, known := s.Money.Amount, s.Known()
	if known != nil {
		amount = cmp.Or(known.Granted, amount)
	}
	if amount != "" {
		noun += " of " + amount + " " + s.Money.Unit
	}
	if known == nil {
		return "It is not known whether your " + noun + " was " + verb + "."
	}
	return "Your " + noun + " " + s.verdict(verb) + "."
}

func (s *Step) verdict(verb string) string {
	switch known := s.Known(); {
	case s.Status == Reversed:
		return "was " + verb + ", and the operator has reversed it"
	case known.CarriedOut && known.Granted != "" && s.Kind != Payment:
		return "was " + verb + " for " + known.Granted + " in place of what was asked"
	case known.CarriedOut:
		return "was " + verb
	case known.Message != nil:
		return fmt.Sprintf("was refused with result code %d", known.ResultCode)
	}
	return "was not " + verb
}

// reversal is the reply of a call that is Undone.
func reversal(r *Record) *Reply {
	return &Reply{Code: "Client", Reason: "the operator has reversed this request. " + r.Account()}
}
