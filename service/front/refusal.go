package front

import (
	"fmt"
	"net/http"
)

// Refusal is a reply of the gateway's own.
type Refusal struct {
	// Status is HTTP's. A service whose protocol has one status for all faults of a side uses that in place of 400 and 500.
	Status int
	// Code is for a refusal that programs must tell from the others, and else empty.
	Code   string
	Reason string
	// RetryAfter is in seconds.
	RetryAfter int
	// IsKeyTaken says that another request has used this one's key.
	IsKeyTaken bool
}

// AlreadyPaid is the Code for a key that has moved money, and whose reply has expired.
const AlreadyPaid = "AlreadyPaid"

func refuse(status int, format string, args ...any) *Refusal {
	return &Refusal{Status: status, Reason: fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) *Refusal {
	return refuse(http.StatusBadRequest, format, args...)
}

// Outcome is the label in metrics for a response with this status.
func Outcome(status int) string {
	switch {
	case status < http.StatusBadRequest:
		return "ok"
	case status == http.StatusUnauthorized:
		return "unauthenticated"
	case status == http.StatusTooManyRequests:
		return "limited"
	case status == http.StatusServiceUnavailable:
		return "overload"
	case status < http.StatusInternalServerError:
		return "client_fault"
	}
	return "server_fault"
}

// Unavailable invites a retry.
func Unavailable(reason string) *Refusal {
	return &Refusal{Status: http.StatusServiceUnavailable, Reason: reason}
}
