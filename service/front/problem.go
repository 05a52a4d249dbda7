package front

import (
	"net/http"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// ProblemMediaType is that of a Problem.
const ProblemMediaType = "application/problem+json"

// Problem is a fault as RFC 9457 writes it.
type Problem struct {
	Title     string           `json:"title"`
	Status    int              `json:"status"`
	Detail    string           `json:"detail"`
	Code      string           `json:"code"`
	Outcome   calllog.Standing `json:"outcome,omitempty"`
	RequestID string           `json:"request_id"`
	Fault     jsontext.Value   `json:"fault,omitzero"`
}

// Problem adds what the request knows.
func (r *Request) Problem(status int, code, detail string) *Problem {
	return &Problem{Title: http.StatusText(status), Status: status, Detail: detail, Code: strings.TrimSuffix(code, "."), Outcome: r.Standing, RequestID: r.Call.ID}
}

// Append writes it as one line.
func (p *Problem) Append(out []byte) []byte {
	text, _ := json.Marshal(p, jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true)) // every field can be encoded
	return append(append(out, text...), '\n')
}
