//go:build compat

package compat

import (
	"maps"
	"net"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// everyMetric does all that it takes for each metric of a release to appear, and returns the scrapes.
func everyMetric(t *testing.T, release Release, binary Binary) string {
	scrapes := firstMetrics(t, binary)
	if release.Number >= release020 {
		scrapes += stateMetrics(t, binary)
	}
	if release.Number >= release030 {
		scrapes += partnerMetrics(t, binary)
	}
	return scrapes
}

// firstMetrics uses only what the first release has.
func firstMetrics(t *testing.T, binary Binary) string {
	busy := ServePeer(t, func(link *Link, m *codec.Message) { link.Send(Answer(m, Result(3004))) })
	willing := ServePeer(t, func(link *Link, m *codec.Message) { link.Send(Answer(m, Result(2001))) })
	config := Setup{
		Diameter:       Params{"remote_port": busy},
		DiameterConfig: `<client_connections><client_connection remote_host="127.0.0.1" remote_port="` + willing + `" priority="2"/></client_connections>`,
		SoapConfig:     `<operations><operation name="Op" replay_key="reference"/></operations>`,
		Files:          Files{"scripts/Op.lua": DiameterScript(`n2svcd.stat_increment("s") diameter.request(272, {}, true)`)},
	}.Write(t)
	g := binary.Start(t, nil, "--config", config)
	Eventually(t, "both links are up", func() bool { return g.Metric("tollbridge_diameter_peer_up") == 2 })
	g.Call("Op", "<reference>r</reference>").Want(t, 200)
	Files{"scripts/New.lua": Script("")}.Write(t, filepath.Dir(config))
	Eventually(t, "the scripts are reloaded", func() bool { return g.Metric("tollbridge_lua_reloads_total") > 0 })
	return g.Metrics()
}

// stateMetrics uses a user, a StoreApp, a reservation, a timer and a peer's request.
func stateMetrics(t *testing.T, binary Binary) string {
	peer := ServeAskingPeer(t, func(link *Link, m *codec.Message) { link.Send(Answer(m, Result(2001))) })
	config := Setup{
		Diameter:     Params{"remote_port": peer.Port},
		SoapConfig:   users,
		Applications: StoreApp("sqlite:tollbridge.db"),
		Files: Files{
			"scripts/Op.lua": keyed(stateScript(`local id = credit.reserve { msisdn = "1", amount = "2", currency = "EUR" }.reservation
				credit.extend { reservation = id, amount = "1" }
				credit.charge { reservation = id, amount = "1" }
				credit.release { reservation = id }
				timer.set("t", 0, "Tick")`)),
			"timers/Tick.lua":           Script(""),
			"peers/Re-Auth-Request.lua": Script(""),
		},
	}.Write(t)
	g := start(t, binary, config)
	call(g, "Op", "<reference>r</reference>").Want(t, 200)
	peer.Ask(t, diam.ReAuth, "s")
	// These are counted in the background.
	for _, name := range []string{
		"tollbridge_soap_user_requests_total", "tollbridge_timer_firings_total",
		"tollbridge_diameter_incoming_requests_total", "tollbridge_diameter_served_total", "tollbridge_diameter_served_duration_seconds_count",
	} {
		Eventually(t, name+" is counted", func() bool { return g.Metric(name) > 0 })
	}
	Eventually(t, "the store's risks appear", func() bool { return strings.Contains(g.Metrics(), "# TYPE tollbridge_store_risk ") })
	return g.Metrics()
}

// partnerMetrics uses a delivery, a fault after a payment, and a stranger at a listening Diameter port.
func partnerMetrics(t *testing.T, binary Binary) string {
	port, partner := FreePort(t), newPartner(t)
	files := Files{"scripts/Op.lua": keyed(stateScript(`credit.debit { msisdn = "1", amount = "1", currency = "EUR" } soap.fault { reason = "no" }`))}
	maps.Copy(files, deliveringScripts)
	config := Setup{
		Diameter:     Params{"remote_port": newScriptedPeer(t).port},
		HTTPClient:   Params{"remote_port": partner.port},
		SoapConfig:   users,
		Applications: StoreApp("sqlite:tollbridge.db") + listeningApp("127.0.0.1", port, ""),
		Files:        files,
	}.Write(t)
	g := launch(t, binary, config)
	g.AwaitLinks(t, 1)
	call(g, "Op", "<reference>r</reference>").Want(t, 500)
	call(g, "Deliver", "<content>c</content>").Want(t, 200)
	stranger, err := net.Dial("tcp", "127.0.0.1:"+port)
	Must(t, err)
	Must(t, stranger.Close())
	for _, name := range []string{"tollbridge_diameter_refused_connections_total", "tollbridge_http_deliveries_total", "tollbridge_http_requests_total"} {
		Eventually(t, name+" is counted", func() bool { return g.Metric(name) > 0 })
	}
	return g.Metrics()
}

// series leaves out the values, and the label values that differ from run to run.
func series(t *testing.T, scrape string) []string {
	scrape = regexp.MustCompile(`(peer|version|goversion)="[^"]*"`).ReplaceAllString(scrape, "$1")
	scrape = ownStore.ReplaceAllString(scrape, `store="Store"`)
	return slices.Concat(found(t, `(?m)^(tollbridge_.*) \S+$`, scrape), found(t, `(?m)^# (TYPE tollbridge_.*)$`, scrape))
}

// cookie is the one name of that form that is no metric.
const cookie = "tollbridge_lane"

func TestMetricsKeepTheirNamesTypesAndLabels(t *testing.T) {
	t.Parallel()
	EachRelease(t, func(t *testing.T, release Release) {
		then := everyMetric(t, release, binaryOf(t, release))
		now := series(t, everyMetric(t, release, today))
		for _, name := range found(t, `"(tollbridge_[a-z_]+)"`, release.Source(t, ".go")) {
			if name != cookie && !strings.Contains(then, "# TYPE "+name+" ") {
				t.Errorf("everyMetric does not make %s appear", name)
			}
		}
		for _, line := range series(t, then) {
			isMeant := slices.ContainsFunc(goneSeries, func(part string) bool { return strings.Contains(line, part) })
			if !isMeant && !slices.Contains(now, line) {
				t.Errorf("gone: %s", line)
			}
		}
	})
}
