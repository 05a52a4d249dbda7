package otlp

import (
	"log/slog"
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestChoicesAreReadInAnyLetterCase(t *testing.T) {
	t.Setenv("OTEL_EXPORTER_OTLP_ENDPOINT", "http://127.0.0.1:"+testkit.FreePort(t))
	t.Setenv("OTEL_EXPORTER_OTLP_PROTOCOL", "HTTP/Protobuf")
	for exporter, isOn := range map[string]bool{"OTLP": true, "None": false, "zipkin": false} {
		t.Setenv("OTEL_TRACES_EXPORTER", exporter)
		tracer, stop := Start("test", slog.New(slog.DiscardHandler))
		stop()
		testkit.Equal(t, tracer != nil, isOn)
	}
}
