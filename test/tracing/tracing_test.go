package tracing

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// These ids are the example of W3C Trace Context.
const (
	traceID    = "4bf92f3577b34da6a3ce929d0e0e4736"
	callerSpan = "00f067aa0ba902b7"
	subscriber = "15555550142"
)

const notify = `local rest = require "n2.n2svcd.rest_agent"
require("tollbridge.store").set(args.msisdn, 1)
rest.request { path = { args.msisdn } }
rest.deliver { content = args.msisdn }
require("tollbridge.timer").set(args.msisdn, 0, "Later", {})
error(args.msisdn)`

// start also gives the traceparent of each request that the partner has got.
func start(t *testing.T, env ...string) (*Instance, *Output) {
	seen := new(Output)
	partner := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		fmt.Fprintln(seen, r.Method, r.Header.Get("Traceparent"), r.Header.Get("Tracestate"))
	}))
	t.Cleanup(partner.Close)
	port, _ := Simulate(t, map[string]string{subscriber: "100000.00"})
	files := Example(t)
	files["scripts/Notify.lua"] = Script(notify)
	files["timers/Later.lua"] = Script(`n2svcd.notice("the timer has run")`)
	g := binary.Start(t, env, "--config", Setup{
		Files: files, Soap: Params{"access_log": "-"}, Diameter: Params{"remote_port": port}, HTTPClient: Params{"remote_port": Port(partner.Listener)},
	}.Write(t))
	g.AwaitReady(t)
	return g, seen
}

func call(g *Instance, operation, arguments, flags string) Response {
	return g.Call(operation, arguments, "Traceparent", "00-"+traceID+"-"+callerSpan+"-"+flags, "Tracestate", "shop=1")
}

// stop makes the gateway send the spans that it still has.
func stop(t *testing.T, g *Instance) {
	g.Signal(syscall.SIGINT)
	Equal(t, g.Wait(t), 0)
}

func TestTheTraceOfOneCharge(t *testing.T) {
	for _, protocol := range []string{"http/protobuf", "http/json", "grpc"} {
		t.Run(protocol, func(t *testing.T) {
			c := startCollector(t, protocol)
			g, _ := start(t, "OTEL_EXPORTER_OTLP_ENDPOINT="+c.url, "OTEL_EXPORTER_OTLP_PROTOCOL="+protocol)
			call(g, "ChargeAmount", Payment(subscriber, "7.25", "order-77"), "01").Want(t, 200)
			stop(t, g)
			Equal(t, c.outline(callerSpan, ""), `ChargeAmount: Server http.request.method=POST server.address=127.0.0.1 server.port tollbridge.outcome=ok tollbridge.replayed=false tollbridge.request_id url.scheme=http
  script ChargeAmount: Internal tollbridge.outcome=ok
  store write: Client tollbridge.store.write=step
  diameter Credit-Control: Client diameter.command_code=272 diameter.result_code=2001 diameter.session_id tollbridge.app=OCS tollbridge.outcome=answered
  store write: Client tollbridge.store.write=reply
`)
			Equal(t, strings.Count(c.everything, traceID), len(c.spans))
			Equal(t, c.services[0], "tollbridge")
			Lacks(t, c.everything, subscriber, "7.25", "order-77")
		})
	}
}

func TestTheContextGoesOnToServersAndIntoTheLogs(t *testing.T) {
	c := startCollector(t, "")
	g, seen := start(t, "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT="+c.url+"/v1/traces", "OTEL_SERVICE_NAME=payments")
	call(g, "Notify", "<msisdn>"+subscriber+"</msisdn>", "01").Want(t, 500)
	g.Find(t, "(the timer has run)")
	Eventually(t, "the delivery arrives", func() bool { return strings.Contains(seen.String(), "POST") })
	stop(t, g)
	Contains(t, c.outline(callerSpan, ""), "Notify: Server error.type=server_fault", "script Notify: Internal error.type=error",
		"write=value", "http GET: Client http.request.method=GET http.response.status_code=200 server.address=127.0.0.1 server.port", "write=delivery", "write=timer")
	Contains(t, c.outline("", ""), "timer Later: Internal", "  script Later")
	for _, s := range c.spans {
		if method, isKnown := map[string]string{"http GET": "GET", "Notify": "POST"}[s.Name()]; isKnown {
			Contains(t, seen.String(), fmt.Sprintf("%s 00-%s-%s-01 shop=1", method, traceID, s.SpanID()))
		}
	}
	Equal(t, c.services[0], "payments")
	Lacks(t, c.everything, subscriber)
	Contains(t, g.String(), "trace_id="+traceID)
	Contains(t, g.String(), `"trace_id":"`+traceID)
}

func TestTheCallersSamplingIsRespected(t *testing.T) {
	c := startCollector(t, "")
	g, seen := start(t, "OTEL_EXPORTER_OTLP_ENDPOINT="+c.url)
	call(g, "Notify", "<msisdn>1</msisdn>", "00").Want(t, 500)
	g.Call("CheckBalance", "<msisdn>"+subscriber+"</msisdn>", "Traceparent", "nonsense").Want(t, 200)
	stop(t, g)
	Lacks(t, c.everything, traceID)
	Contains(t, c.outline("", ""), "CheckBalance: Server")
	Contains(t, seen.String(), "GET 00-"+traceID, "-00 shop=1")
}

// More spans are made than the queue holds, so a gateway that waited for the collector would never finish.
func TestACollectorThatHangsHoldsNoCallUp(t *testing.T) {
	silent := Listen(t)
	g, _ := start(t, "OTEL_EXPORTER_OTLP_ENDPOINT=http://"+silent.Addr().String(), "OTEL_BSP_MAX_QUEUE_SIZE=16", "OTEL_BSP_MAX_EXPORT_BATCH_SIZE=4",
		"OTEL_EXPORTER_OTLP_TIMEOUT=3600000", "OTEL_BSP_EXPORT_TIMEOUT=3600000")
	for i := range 100 {
		call(g, "ChargeAmount", Payment(subscriber, "1", fmt.Sprint(i)), "01").Want(t, 200)
	}
	stop(t, g)
	Contains(t, g.String(), "the last spans were not sent")
}

func TestTracingStaysOff(t *testing.T) {
	c := startCollector(t, "")
	for variable, warning := range map[string]string{
		"OTEL_SDK_DISABLED=true":                "",
		"OTEL_TRACES_EXPORTER=none":             "",
		"OTEL_EXPORTER_OTLP_ENDPOINT=":          "",
		"OTEL_EXPORTER_OTLP_ENDPOINT=nonsense":  "must be an address such as",
		"OTEL_EXPORTER_OTLP_PROTOCOL=telegraph": "it must be http/protobuf",
	} {
		g, seen := start(t, "OTEL_EXPORTER_OTLP_ENDPOINT="+c.url, variable)
		call(g, "Notify", "<msisdn>1</msisdn>", "01").Want(t, 500)
		stop(t, g)
		Contains(t, g.String(), warning)
		Lacks(t, g.String()+seen.String(), traceID, "tracing is on")
	}
	Equal(t, len(c.spans), 0)
}
