package chart

import (
	"encoding/json"
	"fmt"
	"net"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	monitoring "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	"sigs.k8s.io/yaml"

	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func alerts(t *testing.T) (monitoring.PrometheusRuleSpec, string) {
	spec := render(t, "--set", "prometheusRule.enabled=true")["PrometheusRule/"+release].(*monitoring.PrometheusRule).Spec
	text, err := yaml.Marshal(spec)
	Must(t, err)
	return spec, string(text)
}

func TestAlertsFireWhenTheyShouldAndSayWhatToDo(t *testing.T) {
	spec, rules := alerts(t)
	cases := ReadFile(t, "testdata/alerts.yaml")
	dir := Files{"rules.yaml": rules, "alerts.yaml": cases}.Write(t, t.TempDir())
	Contains(t, Run(t, dir, Need(t, "promtool"), "test", "rules", "alerts.yaml"), "SUCCESS")
	for _, rule := range spec.Groups[0].Rules {
		Contains(t, cases, "alertname: "+rule.Alert+"\n        exp_alerts")
		Contains(t, ReadFile(t, filepath.Join(Root(), "docs/operations.md")), "### "+rule.Alert+"\n")
	}
}

func TestAlertsArePlainRulesForThePackagesAndTakeTheChartsLimits(t *testing.T) {
	Contains(t, Run(t, chart, Need(t, "promtool"), "check", "rules", "files/alerts.yaml"), "SUCCESS")
	output, err := tryRender(t, "--set-json", `prometheusRule={"enabled":true,"serverFaultRatio":0.25,"latencySeconds":7,"refusalsPerSecond":9}`)
	Must(t, err)
	Contains(t, output, "> 0.25\n", "> 7\n", "> 9\n")
	Lacks(t, output, `job="tollbridge"`, "$labels.instance", "(job")
}

func TestDashboardQueriesParse(t *testing.T) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	Must(t, json.Unmarshal([]byte(ReadFile(t, chart+"/files/dashboard.json")), &dashboard))
	rules := "groups:\n- name: queries\n  rules:\n"
	for i, panel := range dashboard.Panels {
		for j, target := range panel.Targets {
			rules += fmt.Sprintf("  - {record: q%d_%d, expr: %q}\n", i, j, strings.ReplaceAll(target.Expr, "$__rate_interval", "1m"))
		}
	}
	Contains(t, Run(t, Files{"rules.yaml": rules}.Write(t, t.TempDir()), Need(t, "promtool"), "check", "rules", "rules.yaml"), "SUCCESS: 34 rules")
}

// scrapeOfEverything makes a gateway use each of its metrics.
func scrapeOfEverything(t *testing.T) string {
	connections := ""
	for range 2 {
		busy := ServePeer(t, func(link *Link, m *codec.Message) {
			if m.IsRequest() {
				link.Send(Wire(diam.Header{CommandFlags: diam.RequestFlag, CommandCode: diam.ReAuth}), Answer(m, Result(3004)))
			}
		})
		connections += `<client_connection remote_port="` + busy + `"/>`
	}
	port := FreePort(t)
	listening := Params{"socket_mode": "listen", "local_hosts": "127.0.0.1", "local_port": port}
	const users = `<users><user name="a" id="a" password="p"/></users>`
	g := Setup{HTTPClient: Params{"remote_port": FreePort(t)}, SoapConfig: `<operations><operation name="Op" replay_key="key"/></operations>` + users, Diameter: listening,
		RestConfig: users, Applications: EdrApp(t.TempDir(), ""),
		Files: Files{
			"timers/Tick.lua": Script(`require("tollbridge.credit").reserve { msisdn = "1", units = 1 }`), "peers/Re-Auth-Request.lua": Script(""),
			"scripts/Op.lua":     Script(`error("until the reload")`),
			"rest/Gone.lua":      Script("return { code = 410 }"),
			"scripts/Refuse.lua": Script(`require("tollbridge.soap").fault { reason = "no" }`),
		},
		DiameterConfig: "<client_connections>" + connections + `</client_connections><peers><peer origin_host="dra.example.net"/></peers>`}.Start(t)
	stranger, err := net.Dial("tcp", "127.0.0.1:"+port)
	Must(t, err)
	Must(t, stranger.Close())
	Eventually(t, "the stranger is counted", func() bool { return g.Metric("tollbridge_diameter_refused_connections_total") > 0 })
	Eventually(t, "both links are up", func() bool { return g.Metric("tollbridge_diameter_peer_up") == 2 })
	Files{"scripts/Op.lua": DiameterScript(`n2svcd.stat_increment("s") require("n2.n2svcd.rest_agent").deliver {} diameter.request(272) require("tollbridge.timer").set("t", 0, "Tick")`)}.Write(t, g.Dir)
	Eventually(t, "the script serves", func() bool { return g.Call("Op", "<key>1</key>", "Authorization", "Basic YTpw").Status == 200 })
	g.Call("Refuse", "", Basic("a:p")...).Want(t, 500)
	g.REST("GET", "/Gone", "", Basic("a:p")...).Want(t, 410)
	Eventually(t, "the store has been looked at", func() bool { return strings.Contains(g.Metrics(), "tollbridge_store_risk") })
	Eventually(t, "the other services have run", func() bool {
		return g.Metric("tollbridge_timer_firings_total") > 0 && g.Metric("tollbridge_diameter_served_total") > 0 && g.Metric("tollbridge_http_requests_total") > 0
	})
	return g.Metrics()
}

var (
	metricName     = regexp.MustCompile(`\b(tollbridge_(?:soap|rest|http|lua|diameter|replay|store|outcomes|output|config|build|timer|reservation|overload)|process)_\w+`)
	metricDeclared = regexp.MustCompile(`# TYPE (tollbridge_\w+)`)
)

func TestMetricsAreCleanAndAllThatIsNamedExists(t *testing.T) {
	scrape := scrapeOfEverything(t)
	Equal(t, Run(t, Files{"scrape": scrape}.Write(t, t.TempDir()), "sh", "-c", Need(t, "promtool")+" check metrics < scrape"), "")

	_, named := alerts(t)
	pages, err := filepath.Glob(filepath.Join(Root(), "docs/*.md"))
	Must(t, err)
	for _, file := range append(pages, chart+"/files/dashboard.json", filepath.Join(Root(), "README.md")) {
		named += ReadFile(t, file)
	}
	for _, name := range metricName.FindAllString(named, -1) {
		if !regexp.MustCompile(`(?m)^(# TYPE )?` + name + `[ {]`).MatchString(scrape) {
			t.Errorf("%s is named but does not exist", name)
		}
	}
	for _, declared := range metricDeclared.FindAllStringSubmatch(scrape, -1) {
		Contains(t, ReadFile(t, filepath.Join(Root(), "docs/metrics.md")), "`"+strings.Replace(declared[1], "_rest_", "_soap_", 1)+"`")
	}
}
