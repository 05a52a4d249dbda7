package remote

import (
	"bytes"
	"fmt"
	"strings"
)

// notePrefix marks the note of a call log's step as an HTTP request's.
const notePrefix = "http "

// maxNotedBytes is how much of the content an operator gets to see.
const maxNotedBytes = 2 << 10

// Note describes a request in a call log. The digest tells it from any other request.
func (r *Request) Note(digest string) []byte {
	content := strings.ToValidUTF8(string(r.Content[:min(len(r.Content), maxNotedBytes)]), "\uFFFD")
	return fmt.Appendf(nil, "%s%s\n%s\n%s", notePrefix, digest, r.Title(), content)
}

// Noted is what a step's note says.
type Noted struct{ Digest, Title, Content string }

// ReadNote reports false for the note of any other sort of step.
func ReadNote(note []byte) (n Noted, isHTTP bool) {
	rest, isHTTP := bytes.CutPrefix(note, []byte(notePrefix))
	if !isHTTP {
		return n, false
	}
	n.Digest, n.Title, _ = strings.Cut(string(rest), "\n")
	n.Title, n.Content, _ = strings.Cut(n.Title, "\n")
	return n, true
}
