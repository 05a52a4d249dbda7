package peer

import "fmt"

// Kind classes a failed request by what the caller may conclude from it.
type Kind string

// After Invalid and Unavailable nothing was sent. After the others the outcome is unknown.
const (
	Invalid     Kind = "invalid"
	Unavailable Kind = "unavailable"
	Timeout     Kind = "timeout"
	Lost        Kind = "lost"
	Malformed   Kind = "malformed"
)

// Sent reports whether the peer may have acted on the request.
func (k Kind) Sent() bool { return k != Invalid && k != Unavailable }

// Error is why a request has no answer.
type Error struct {
	Kind   Kind
	Detail string
}

func (e *Error) Error() string { return "diameter: " + string(e.Kind) + ": " + e.Detail }

func failure(kind Kind, format string, args ...any) *Error {
	return &Error{kind, fmt.Sprintf(format, args...)}
}
