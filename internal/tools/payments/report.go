package payments

import (
	"encoding/csv"
	"io"
	"strconv"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/csvtext"
)

// Kind is what was found of a payment or a line.
type Kind string

// The last three are for payments whose outcome was unknown.
const (
	Matches       Kind = "matches"
	Differs       Kind = "differs"
	OnlyInFile    Kind = "only_in_file"
	OnlyInHistory Kind = "only_in_history"
	Unreadable    Kind = "unreadable"
	CarriedOut    Kind = "carried_out"
	NotCarriedOut Kind = "not_carried_out"
	Undecided     Kind = "undecided"
)

// keptFindings is how many of each kind a report keeps. A wrong file has millions.
const keptFindings = 10

// Finding is a payment or a line that does not simply match.
type Finding struct {
	Kind       Kind      `json:"kind"`
	SessionID  string    `json:"session_id,omitempty"`
	Payment    string    `json:"payment,omitempty"`
	Outcome    string    `json:"outcome,omitempty"`
	Sent       time.Time `json:"sent,omitzero"`
	Amount     string    `json:"amount,omitempty"`
	Line       int64     `json:"line,omitempty"`
	FileAmount string    `json:"file_amount,omitempty"`
	Reason     string    `json:"reason,omitempty"`
}

func (f Finding) as(kind Kind, reason string) Finding {
	f.Kind = kind
	f.Reason = reason
	return f
}

func (f Finding) cells() []string {
	var sent, line string
	if !f.Sent.IsZero() {
		sent = f.Sent.Format(time.RFC3339)
	}
	if f.Line != 0 {
		line = strconv.FormatInt(f.Line, 10)
	}
	return []string{string(f.Kind), f.SessionID, sent, f.Amount, line, f.FileAmount, f.Reason, f.Payment, f.Outcome}
}

// Report is the result of Reconcile.
type Report struct {
	// Agrees says that nothing differs, nothing is on one side only, and nothing in the span is still unknown.
	Agrees  bool         `json:"agrees"`
	Lines   int          `json:"lines"`
	Counts  map[Kind]int `json:"counts"`
	Settled int          `json:"settled"`
	// LeftOut counts the rows that no condition of the form has selected. They are not among the Lines.
	LeftOut int `json:"left_out,omitempty"`
	// Answered counts the span's listed payments that have an answer, and so are not for Reconcile to settle.
	Answered int `json:"answered"`
	// Examples has the first few findings of each kind.
	Examples []Finding `json:"examples"`

	details *csv.Writer
}

func newReport(details io.Writer) *Report {
	r := &Report{Counts: map[Kind]int{}, Examples: []Finding{}}
	if details != nil {
		r.details = csv.NewWriter(details)
		r.write([]string{"kind", "session_id", "sent", "amount", "line", "file_amount", "reason", "payment", "outcome"})
	}
	return r
}

func (r *Report) add(f Finding) {
	r.Counts[f.Kind]++
	if f.Kind == Matches {
		return
	}
	if r.Counts[f.Kind] <= keptFindings {
		r.Examples = append(r.Examples, f)
	}
	if r.details != nil {
		r.write(f.cells())
	}
}

func (r *Report) write(cells []string) {
	for i, cell := range cells {
		cells[i] = csvtext.Defuse(cell)
	}
	_ = r.details.Write(cells) // finish reports it
}

func (r *Report) unsettled() int { return r.Counts[CarriedOut] + r.Counts[NotCarriedOut] - r.Settled }

func (r *Report) finish() error {
	r.Agrees = r.Counts[Differs]+r.Counts[OnlyInFile]+r.Counts[OnlyInHistory]+r.Counts[Unreadable]+r.Counts[Undecided]+r.unsettled() == 0
	if r.details == nil {
		return nil
	}
	r.details.Flush()
	return r.details.Error()
}
