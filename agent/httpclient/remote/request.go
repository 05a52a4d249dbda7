// Package remote makes HTTP requests to the one server that a RestClientApp or SoapClientApp names.
package remote

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/httptext"
)

// MaxContentBytes bounds what a script may send.
const MaxContentBytes = 1 << 20

// Request is what a script asks for. Its fields are part of a delivery's stored format.
type Request struct {
	Method string `json:"method"`
	// Path follows the server's own. It and Query are escaped.
	Path    string      `json:"path,omitempty"`
	Query   string      `json:"query,omitempty"`
	Headers http.Header `json:"headers,omitempty"`
	Content []byte      `json:"content,omitempty"`
}

// Response is part of the replay record's format.
type Response struct {
	Code    int         `json:"code"`
	Headers http.Header `json:"headers,omitempty"`
	Content []byte      `json:"content,omitempty"`
}

// IsSafe reports whether the method only reads, so that a call that resumes may ask again.
func (r *Request) IsSafe() bool { return r.Method == http.MethodGet || r.Method == http.MethodHead }

// Title leaves the query out, which may hold a secret.
func (r *Request) Title() string { return strings.TrimSpace(r.Method + " " + r.Path) }

var methods = []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions}

// CheckMethod gives a method in capitals.
func CheckMethod(method string) (string, error) {
	method = strings.ToUpper(method)
	if !slices.Contains(methods, method) {
		return "", fmt.Errorf("%.20q is not one of %s", method, strings.Join(methods, ", "))
	}
	return method, nil
}

var errDots = errors.New(`a segment must not be empty, "." or ".."`)

// JoinPath escapes each segment whole, so that none can add another or lead upwards. Only the last may be empty.
func JoinPath(segments []string) (string, error) {
	var path strings.Builder
	for i, segment := range segments {
		// Some servers undo the escaping of a slash, or drop what follows a semicolon, before they resolve dots.
		pieces := strings.FieldsFunc(segment, func(r rune) bool { return r == '/' || r == '\\' || r == ';' })
		if segment == "" && i < len(segments)-1 || slices.Contains(pieces, "..") || slices.Contains(pieces, ".") {
			return "", errDots
		}
		path.WriteString("/" + url.PathEscape(segment))
	}
	return path.String(), nil
}

var escapedQuery = regexp.MustCompile(`^([-A-Za-z0-9._~!$&'()*+,;=:@/?]|%[0-9A-Fa-f]{2})*$`)

// CheckQuery is for a query that a script has escaped itself.
func CheckQuery(query string) error {
	if !escapedQuery.MatchString(query) {
		return errors.New("it has a character that must be escaped; give a table, such as { name = value }")
	}
	return nil
}

// CheckHeader also keeps the headers of a delivery for the gateway.
func CheckHeader(name, value string) error {
	return httptext.CheckHeader(name, value, "Webhook-Id", "Webhook-Signature", "Webhook-Timestamp")
}

// Kind is the sort of a failure. The names are those of the Diameter agent.
type Kind string

// After Invalid and Unavailable the request has not arrived. After the others it may have.
const (
	Invalid     Kind = "invalid"
	Unavailable Kind = "unavailable"
	Timeout     Kind = "timeout"
	Lost        Kind = "lost"
	Malformed   Kind = "malformed"
)

// Error is a request that got no usable response.
type Error struct {
	Kind   Kind
	Detail string
}

func (e *Error) Error() string { return string(e.Kind) + ": " + e.Detail }

// MayHaveArrived reports whether the outcome is unknown.
func (e *Error) MayHaveArrived() bool { return e.Kind != Invalid && e.Kind != Unavailable }
