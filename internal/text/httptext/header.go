// Package httptext checks the text that scripts put into HTTP messages.
package httptext

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
)

var (
	headerName = regexp.MustCompile("^[-!#$%&'*+.^_`|~0-9A-Za-z]+$")
	framing    = strings.Fields("Connection Content-Length Expect Host Keep-Alive Te Trailer Transfer-Encoding Upgrade")
)

// IsHeaderName goes by RFC 9110, section 5.1.
func IsHeaderName(name string) bool { return headerName.MatchString(name) }

// CheckHeader refuses what could end the header, or change how the message is framed. own names more headers that only the gateway sets.
func CheckHeader(name, value string, own ...string) error {
	isControl := func(r rune) bool { return r < ' ' && r != '\t' || r == 0x7F }
	switch canonical := http.CanonicalHeaderKey(name); {
	case !IsHeaderName(name):
		return fmt.Errorf("%.80q is not a header's name", name)
	case slices.Contains(framing, canonical), slices.Contains(own, canonical):
		return fmt.Errorf("the gateway sets %s itself", name)
	case strings.ContainsFunc(value, isControl):
		return fmt.Errorf("%s has a line break or another control character", name)
	}
	return nil
}
