package soap

import (
	"log/slog"
	"strings"

	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// envelopeTraceLevel is the trace level from which envelopes are logged.
const envelopeTraceLevel = 3

func (x *exchange) showRequest() {
	if x.call.Trace != nil {
		x.show(trace.SOAPRequest, "POST "+x.http.URL.Path, envelope.WithoutSecrets(x.envelope.Source, x.envelope.Root))
	}
}

func (x *exchange) showResponse(outcome string, response []byte) {
	text := string(response)
	if root, err := xmltree.Parse(text, binding.ResponseLimits); err == nil {
		text = envelope.WithoutSecrets(text, root)
	}
	x.show(trace.SOAPResponse, strings.ReplaceAll(outcome, "_", " "), text)
}

func (x *exchange) show(step trace.Step, title, text string) {
	x.call.Trace.Add(step, title, text)
	if x.Engine.TraceLevel() >= envelopeTraceLevel {
		x.log(slog.LevelInfo, "soap message", slog.String("step", string(step)), slog.String("envelope", text))
	}
}
