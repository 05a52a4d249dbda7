package test

import (
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestWhatIsNoCallGetsItsOwnStatus(t *testing.T) {
	g := Setup{Handler: WithJSON, Files: Files{"scripts/Op.lua": Annotated("---@param args {}\n---@return { n: string }", `return { n = "1" }`)}}.Start(t)
	Equal(t, g.JSON("Op", "<x").Want(t, 400).Header.Get("Content-Type"), "application/problem+json")
	g.Call("Op", "", "Content-Type", "application/json").Want(t, 200, "<n>1</n>")
	g.Get(g.URL).Want(t, 200, "?wsdl")
	g.Get(g.URL+"favicon.ico").Want(t, 404)
	g.Get(g.URL+"any/path?wsdl").Want(t, 200, "definitions")
}

func TestAnOperatorCancelsADeliveryAndATimer(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusTooManyRequests)
	}))
	defer server.Close()
	g := Setup{HTTPClient: Params{"remote_port": Port(server.Listener)}, Files: Files{
		"timers/Later.lua": Script(""),
		"scripts/Op.lua": Script(`require("tollbridge.timer").set("later", 3600, "Later")
			return { id = require("n2.n2svcd.rest_agent").deliver { content = "{}" } }`),
	}}.Start(t)
	timers := func(status int, args ...string) string {
		return Tollbridge(t, t.TempDir(), status, slices.Concat([]string{"timers"}, args, g.AdminFlags())...)
	}
	id := g.Call("Op", "").Want(t, 200).Text("id")
	Eventually(t, "the server has its pause", func() bool { return strings.Contains(g.Get(g.AdminURL+"api/timers").Body, `"paused"`) })
	for _, id := range []string{id, "later"} {
		Contains(t, timers(0, "cancel", id), "is cancelled")
		Contains(t, timers(1, "cancel", id), "no timer with this id")
	}
	Contains(t, timers(0, "list"), "no timer is waiting")
}

// increase() cannot see the event with which a series begins.
func TestEachCounterOfAnAlertStartsAtZero(t *testing.T) {
	port, _ := Simulate(t, nil)
	g := Setup{Diameter: Params{"remote_port": port}, HTTPClient: Params{}, Files: Files{"timers/Later.lua": Script(""), "scripts/Op.lua": Script("")}}.Start(t)
	metrics := g.Metrics()
	counters := regexp.MustCompile(`increase\((\w+)`).FindAllStringSubmatch(ReadFile(t, filepath.Join(Root(), "deploy/helm/files/alerts.yaml")), -1)
	Equal(t, len(counters) > 5, true)
	for _, counter := range counters {
		if !regexp.MustCompile(`(?m)^` + counter[1] + `(\{.*\})? 0$`).MatchString(metrics) {
			t.Errorf("%s has no series yet", counter[1])
		}
	}
	Contains(t, metrics, `tollbridge_timer_firings_total{outcome="error",script="Later"} 0`)
}

func TestIdleConnectionsToTheManagementPortAreBounded(t *testing.T) {
	g := Setup{Files: Files{"scripts/Op.lua": Script("")}}.Start(t)
	for range 600 {
		conn, err := net.Dial("tcp", strings.Trim(strings.TrimPrefix(g.AdminURL, "http:"), "/"))
		Must(t, err)
		defer conn.Close()
	}
	Eventually(t, "the oldest have gone", func() bool { return g.Metric("tollbridge_admin_connections_dropped_total") >= 600-256 })
	Equal(t, g.Metric("tollbridge_admin_connections{") <= 256, true)
	Equal(t, g.Ready(), true)
}

func TestOpenAPISaysThatAnInfinityIsAString(t *testing.T) {
	g := Setup{Handler: WithJSON, Files: Files{"scripts/Op.lua": Annotated("---@param args {}\n---@return { n: number }", `return { n = math.huge }`)}}.Start(t)
	g.JSON("Op", "{}").Want(t, 200, `"INF"`)
	g.Get(g.URL+"?openapi").Want(t, 200, `"-INF"`)
}

func TestTheArabAccountingDinarIsACurrency(t *testing.T) {
	playback := NewPlayback(t)
	files := Files{"scripts/Op.lua": Script(`require("tollbridge.credit").check { msisdn = "15555550142", amount = "1.50", currency = "XAD" }`)}
	g := Setup{Diameter: Params{"remote_port": playback.Port}, Files: files}.Start(t)
	_, requests := playback.Play(t, func() Response { return g.Call("Op", "") }, Success())
	Equal(t, RequestedCents(requests[0]), 150)
}
