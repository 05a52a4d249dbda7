package envelope

import (
	"fmt"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

const (
	securityNamespace = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
	utilityNamespace  = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"
	securityPrefix    = "wsse"
	// ClockSkew is how far a client's clock may be behind ours, as in WCF.
	ClockSkew = 5 * time.Minute
)

// IsSecurity also knows the drafts' namespaces, which older clients still send.
func IsSecurity(block *xmltree.Node) bool {
	return block.Name == "Security" && strings.Contains(block.Space, "secext")
}

// SecurityFault is a Client fault with one of the codes of WS-Security.
func SecurityFault(code, reason string) *Fault {
	return &Fault{Code: CodeClient, Reason: reason, Subcode: Subcode{securityNamespace, code, securityPrefix}}
}

// ReadSecurity checks the WS-Security headers, and returns the UsernameToken if there is one.
func (e *Request) ReadSecurity() (token *xmltree.Node, _ *Fault) {
	for block := range e.Headers() {
		if !IsSecurity(block) {
			continue
		}
		for part := range block.Children() {
			switch {
			case part.Name == "UsernameToken" && token == nil:
				token = part
			case part.Name == "Timestamp":
				e.timestamped = true
				if hasExpired(part.Child("Expires")) {
					return nil, SecurityFault("MessageExpired", "the Timestamp has expired")
				}
			case e.IsMandatory(block):
				return nil, e.NotUnderstood(part) // a signature, say, which nothing here would check
			}
		}
	}
	return token, nil
}

func hasExpired(expires *xmltree.Node) bool {
	if expires == nil {
		return false
	}
	deadline, ok := ParseTime(xmltree.TrimSpace(expires.Text))
	return ok && time.Since(deadline) > ClockSkew
}

// securityHeader answers a Timestamp with one, without which .NET rejects the response.
func (e *Request) securityHeader() string {
	if !e.timestamped {
		return ""
	}
	const layout = "2006-01-02T15:04:05.000Z"
	now := time.Now().UTC()
	return fmt.Sprintf(`<wsse:Security xmlns:wsse="%s" xmlns:wsu="%s"><wsu:Timestamp wsu:Id="_0">`+
		`<wsu:Created>%s</wsu:Created><wsu:Expires>%s</wsu:Expires></wsu:Timestamp></wsse:Security>`,
		securityNamespace, utilityNamespace, now.Format(layout), now.Add(ClockSkew).Format(layout))
}

// ParseTime reads an xsd:dateTime. WS-Security's times are in UTC, so one with no zone is taken for that.
func ParseTime(text string) (time.Time, bool) {
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		t, err = time.Parse(time.RFC3339, text+"Z")
	}
	return t, err == nil
}
