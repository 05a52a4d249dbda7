package soap

import (
	"log/slog"
	"strings"

	"github.com/tollbridge/tollbridge/service/front"

	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// envelopeTraceLevel is the trace level from which envelopes are logged.
const envelopeTraceLevel = 3

func (x *soapCall) showRequest() {
	if x.Call.Trace != nil {
		x.show(trace.CallerRequest, "POST "+x.HTTP.URL.Path, envelope.WithoutSecrets(x.envelope.Source, x.envelope.Root))
	}
}

func (x *soapCall) showResponse(answer envelope.Reply, response []byte) {
	text := string(response)
	if x.json != nil {
		text = front.ShowJSON(text)
	} else if root, err := xmltree.Parse(text, binding.ResponseLimits); err == nil {
		text = envelope.WithoutSecrets(text, root)
	}
	x.show(trace.CallerResponse, strings.ReplaceAll(answer.Fault.Outcome(), "_", " "), text)
}

func (x *soapCall) show(step trace.Step, title, text string) {
	x.Call.Trace.Add(step, title, text)
	if x.Engine.TraceLevel() >= envelopeTraceLevel {
		x.Log(slog.LevelInfo, "soap message", slog.String("step", string(step)), slog.String("envelope", text))
	}
}
