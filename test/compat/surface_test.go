//go:build compat

package compat

import (
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// flags returns whether each flag of a command takes a value.
func flags(t *testing.T, binary Binary, command string) map[string]bool {
	all := map[string]bool{}
	for _, match := range regexp.MustCompile(`(?m)^  (--\S+)( \S+)?$`).FindAllStringSubmatch(Run(t, "", string(binary), command, "--help"), -1) {
		all[match[1]] = match[2] != ""
	}
	return all
}

func TestCommandsAndFlagsStillExist(t *testing.T) {
	EachRelease(t, func(t *testing.T, release Release) {
		old, checked := release.Build(t), 0
		for _, command := range found(t, `(?m)^  ([a-z]+)  +[A-Z]`, Run(t, "", string(old), "--help")) {
			now := flags(t, today, command)
			for name, takesValue := range flags(t, old, command) {
				if does, exists := now[name]; !exists || does != takesValue {
					t.Errorf("%s %s is gone, or has changed whether it takes a value", command, name)
				}
				checked++
			}
		}
		if checked == 0 {
			t.Error("the release's help shows no flag")
		}
	})
}

func TestRoutesStillAnswer(t *testing.T) {
	EachRelease(t, func(t *testing.T, release Release) {
		paths := found(t, `\.(?:Handle|Get|Post)\("(/[^"]*)"`, release.Source(t, ".go"))
		// The demo has every route.
		answers := func(binary Binary) map[string]string {
			g, all := binary.Start(t, nil, "demo", "--port", "0", "--admin-port", "0"), map[string]string{}
			g.AwaitReady(t)
			ask := func(name, method, url string) {
				if r := g.Do(method, url, nil); r.Status != http.StatusNotFound && r.Status != http.StatusMethodNotAllowed {
					media, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
					all[method+" "+name] = fmt.Sprint(r.Status, " ", media)
				}
			}
			for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodPost} {
				ask("?wsdl", method, g.URL+"?wsdl")
				for _, path := range paths {
					ask(path, method, g.AdminURL+path[1:])
				}
			}
			return all
		}
		then, now := answers(release.Build(t)), answers(today)
		Equal(t, then["GET /metrics"], "200 text/plain")
		for route, answer := range then {
			if now[route] != answer {
				t.Errorf("%s gave %q and now gives %q", route, answer, now[route])
			}
		}
	})
}

// everyMetric does all that it takes for each metric to appear, and returns the scrape.
func everyMetric(t *testing.T, binary Binary) string {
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

// series leaves out the values, and the label values that differ from run to run.
func series(t *testing.T, scrape string) []string {
	scrape = regexp.MustCompile(`(peer|version|goversion)="[^"]*"`).ReplaceAllString(scrape, "$1")
	return slices.Concat(found(t, `(?m)^(tollbridge_.*) \S+$`, scrape), found(t, `(?m)^# (TYPE tollbridge_.*)$`, scrape))
}

func TestMetricsKeepTheirNamesTypesAndLabels(t *testing.T) {
	EachRelease(t, func(t *testing.T, release Release) {
		then, now := everyMetric(t, release.Build(t)), series(t, everyMetric(t, today))
		for _, name := range found(t, `"(tollbridge_[a-z_]+)"`, release.Source(t, ".go")) {
			if !strings.Contains(then, "# TYPE "+name+" ") {
				t.Errorf("everyMetric does not make %s appear", name)
			}
		}
		for _, line := range series(t, then) {
			if !slices.Contains(now, line) {
				t.Errorf("gone: %s", line)
			}
		}
	})
}

func TestLuaModulesKeepTheirMembers(t *testing.T) {
	EachRelease(t, func(t *testing.T, release Release) {
		script := `local out = {}
			local function list(name, members) for key in pairs(members) do out[#out + 1] = name .. "." .. key end end
			list("_G", _G)
			for _, name in ipairs { "string", "table", "math", "os", "bit32", "n2.n2svcd", "n2.n2svcd.diameter_client" } do list(name, require(name)) end`
		modules, err := filepath.Glob(filepath.Join(release.Dir, "lua/tollbridge/*.lua"))
		Must(t, err)
		for _, file := range modules {
			if name := "tollbridge." + strings.TrimSuffix(filepath.Base(file), ".lua"); name != "tollbridge.test" {
				script += fmt.Sprintf(" list(%q, require %[1]q)", name)
			}
		}
		config := Setup{Diameter: Params{"remote_port": FreePort(t)}, Files: Files{"scripts/List.lua": Script(script + " return { name = out }")}}.Write(t)
		members := func(binary Binary) []string {
			return found(t, `<name>(.*?)</name>`, binary.Start(t, nil, "--config", config).Call("List", "").Body)
		}
		now := members(today)
		for _, name := range members(release.Build(t)) {
			if !slices.Contains(now, name) {
				t.Errorf("gone: %s", name)
			}
		}
	})
}
