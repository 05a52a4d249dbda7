package soap

import (
	"log/slog"
	"strings"

	"github.com/tollbridge/tollbridge/internal/trace"
	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// envelopeTraceLevel is the trace level from which envelopes are logged.
const envelopeTraceLevel = 3

func (x *exchange) showRequest() {
	if x.call.Trace != nil {
		x.show(trace.SOAPRequest, "POST "+x.http.URL.Path, withoutSecrets(x.envelope.source, x.envelope.root))
	}
}

func (x *exchange) showResponse(outcome string, response []byte) {
	text := string(response)
	if root, err := xmltree.Parse(text, responseLimits); err == nil {
		text = withoutSecrets(text, root)
	}
	x.show(trace.SOAPResponse, strings.ReplaceAll(outcome, "_", " "), text)
}

func (x *exchange) show(step trace.Step, title, envelope string) {
	x.call.Trace.Add(step, title, envelope)
	if x.Engine.TraceLevel() >= envelopeTraceLevel {
		x.log(slog.LevelInfo, "soap message", slog.String("step", string(step)), slog.String("envelope", envelope))
	}
}

func isSecret(name string) bool {
	name = strings.ToLower(name)
	for _, word := range []string{"passw", "passphrase", "pwd", "secret", "authorization", "cookie", "apikey", "api-key", "api_key"} {
		if strings.Contains(name, word) {
			return true
		}
	}
	return name == "pin" || name == "security" || strings.HasSuffix(name, "token")
}

// withoutSecrets returns the source with the elements and attributes blanked whose names suggest a credential.
func withoutSecrets(source string, root *xmltree.Node) string {
	var out strings.Builder
	copied := 0
	hide := func(start, end int, instead string) {
		out.WriteString(source[copied:start] + instead)
		copied = end
	}
	var visit func(*xmltree.Node)
	visit = func(node *xmltree.Node) {
		if isSecret(node.Name) {
			hide(node.Start, node.End, "<"+node.Name+">(hidden)</"+node.Name+">")
			return
		}
		for _, attr := range node.Attrs {
			if isSecret(attr.Name) {
				hide(attr.Start, attr.End, "(hidden)")
			}
		}
		for child := range node.Children() {
			visit(child)
		}
	}
	visit(root)
	return out.String() + source[copied:]
}
