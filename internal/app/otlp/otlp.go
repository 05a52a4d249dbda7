// Package otlp sends spans to an OpenTelemetry collector, as the standard OTEL_* variables say.
// Only the command imports it, since the exporters are large.
package otlp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/go-logr/logr"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdk "go.opentelemetry.io/otel/sdk/trace"
	"golang.org/x/time/rate"

	"github.com/tollbridge/tollbridge/internal/observe/span"
)

// flushTime is how long a collector that is down can delay the end of the process.
const flushTime = 2 * time.Second

// Start gives a nil tracer if tracing is off. stop sends the spans that are left.
// A wrong variable only warns, since a cluster may set these for all of its programs.
func Start(version string, logger *slog.Logger) (_ *span.Tracer, stop func()) {
	if setting("ENDPOINT") == "" || isTurnedOff() {
		return nil, func() {}
	}
	reportErrorsTo(logger)
	exporter, err := newExporter()
	if err != nil {
		logger.Warn("tracing stays off", "error", err)
		return nil, func() {}
	}
	own := resource.WithAttributes(attribute.String("service.name", "tollbridge"), attribute.String("service.version", version))
	described, err := resource.New(context.Background(), own, resource.WithTelemetrySDK(), resource.WithHost(), resource.WithFromEnv())
	if err != nil {
		otel.Handle(err) // the attributes that could be read are still there
	}
	// The batcher drops spans when its queue is full, so no call ever waits for the collector.
	provider := sdk.NewTracerProvider(sdk.WithBatcher(exporter), sdk.WithResource(described))
	logger.Info("tracing is on")
	return span.NewTracer(provider), func() {
		ctx, cancel := context.WithTimeout(context.Background(), flushTime)
		defer cancel()
		if err := provider.Shutdown(ctx); err != nil {
			logger.Warn("the last spans were not sent", "error", err)
		}
	}
}

// setting prefers the variable that is for traces alone.
func setting(name string) string {
	return strings.TrimSpace(cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_TRACES_"+name), os.Getenv("OTEL_EXPORTER_OTLP_"+name)))
}

// choice reads a variable whose value is one of a few names. OpenTelemetry takes those in any letter case.
func choice(variable string) string { return strings.ToLower(strings.TrimSpace(os.Getenv(variable))) }

func isTurnedOff() bool {
	return choice("OTEL_SDK_DISABLED") == "true" || choice("OTEL_TRACES_EXPORTER") == "none"
}

func newExporter() (sdk.SpanExporter, error) {
	// The exporters would put localhost in place of an address that they cannot read.
	address, err := url.Parse(setting("ENDPOINT"))
	if err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https" {
		return nil, errors.New("OTEL_EXPORTER_OTLP_ENDPOINT must be an address such as http://collector:4318")
	}
	if name := cmp.Or(choice("OTEL_TRACES_EXPORTER"), "otlp"); name != "otlp" {
		return nil, fmt.Errorf("OTEL_TRACES_EXPORTER is %q; it must be otlp or none", name)
	}
	switch protocol := strings.ToLower(setting("PROTOCOL")); protocol {
	case "", "http/protobuf", "http/json":
		return otlptracehttp.New(context.Background())
	case "grpc":
		return otlptracegrpc.New(context.Background())
	default:
		return nil, fmt.Errorf("OTEL_EXPORTER_OTLP_PROTOCOL is %q; it must be http/protobuf, http/json or grpc", protocol)
	}
}

// reportErrorsTo also keeps the library from writing to standard error, which may block.
func reportErrorsTo(logger *slog.Logger) {
	seldom := &rate.Sometimes{Interval: time.Minute}
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) {
		seldom.Do(func() { logger.Warn("tracing failed; calls are not affected", "error", err) })
	}))
	otel.SetLogger(logr.Discard())
}
