package replay

import (
	"fmt"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/journal"
)

// send is a request that is out, whose outcome has been in doubt, or of which the caller was not told.
type send struct {
	ID        string    `json:"id"`
	App       string    `json:"app,omitempty"`
	SessionID string    `json:"session_id"`
	Message   []byte    `json:"message,omitempty"`
	Note      []byte    `json:"note,omitempty"`
	SentAt    time.Time `json:"sent_at,omitzero"`
	// Due is when it is listed: at the call's deadline, or as soon as the call has ended.
	Due time.Time `json:"due"`
	// First says that nothing else of the call was seen outside before it.
	First  bool   `json:"first,omitempty"`
	Reason string `json:"reason,omitempty"`

	Answer     *journal.Answer `json:"answer,omitempty"`
	Settlement *Settlement     `json:"settlement,omitempty"`
	// Used says that a script has acted on what was known. Conflict says that an answer then showed that to be wrong.
	Used     bool `json:"used,omitempty"`
	Conflict bool `json:"conflict,omitempty"`
	// Relied says that a reservation has acted on the settlement.
	Relied bool `json:"relied,omitempty"`
	// Closed takes it off the list.
	Closed bool `json:"closed,omitempty"`
}

// Settlement is an operator's word on what a request did.
type Settlement struct {
	journal.Verdict
	Note string    `json:"note,omitempty"`
	By   string    `json:"by,omitempty"`
	Time time.Time `json:"time"`
}

// known prefers the server's answer to the operator's word. It is nil while there is neither.
func (s *send) known() *journal.Answer {
	if s.Answer == nil && s.Settlement != nil {
		return &journal.Answer{Verdict: s.Settlement.Verdict}
	}
	return s.Answer
}

// didNothing is false for a refusal such as 4012, which is a result and keeps its key.
func (s *send) didNothing() bool {
	known := s.known()
	return known != nil && !known.CarriedOut && known.Message == nil
}

// learn takes the first answer that comes, and reports whether it contradicts a settlement.
func (s *send) learn(answer journal.Answer) (contradicts bool) {
	if s.Answer != nil {
		return false
	}
	s.Answer = &answer
	if s.Settlement == nil || s.Settlement.Verdict == answer.Verdict {
		return false
	}
	s.Closed, s.Conflict = false, s.Used || s.Relied
	return true
}

func (s *send) state() string {
	switch {
	case s.Closed && s.Settlement == nil:
		return "resumed"
	case s.Closed:
		return "settled"
	case s.Conflict:
		return "conflict"
	case s.Answer != nil:
		return "answered"
	}
	return "unknown"
}

// KnownError says what is known of a call whose reply cannot be had. Its text is fit for the caller.
type KnownError struct{ text string }

func (e *KnownError) Error() string { return e.text }

func (r *record) knownError() error {
	var parts []string
	for _, s := range r.Sends {
		switch known := s.known(); {
		case known == nil:
			return ErrUnknown
		case s.Used && s.didNothing():
		case known.Granted != "":
			parts = append(parts, "was carried out for "+known.Granted+" in place of what was asked")
		case known.CarriedOut:
			parts = append(parts, "was carried out")
		case known.Message != nil:
			parts = append(parts, fmt.Sprintf("was refused with result code %d", known.ResultCode))
		default:
			parts = append(parts, "was not carried out")
		}
	}
	if len(parts) == 0 {
		return ErrUnknown
	}
	text := "the step that was in doubt " + strings.Join(parts, ", and the next one ")
	if r.Acted && len(r.current()) > 0 {
		text += "; other steps may have been carried out"
	}
	return &KnownError{text}
}
