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

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// flags returns whether each flag of a command, or of one of its verbs, takes a value.
func flags(t *testing.T, binary Binary, command string) map[string]bool {
	help := Run(t, "", string(binary), command, "--help")
	if strings.Contains(help, "Each verb has --help") {
		for _, verb := range found(t, `(?m)^  ([a-z-]+)(?: [A-Z.]+)?  +[A-Z]`, help) {
			help += Run(t, "", string(binary), command, verb, "--help")
		}
	}
	all := map[string]bool{}
	for _, match := range regexp.MustCompile(`(?m)^  (--\S+)( \S+)?$`).FindAllStringSubmatch(help, -1) {
		all[match[1]] = match[2] != ""
	}
	return all
}

func TestCommandsAndFlagsStillExist(t *testing.T) {
	EachRelease(t, func(t *testing.T, release Release) {
		old, checked := binaryOf(t, release), 0
		for _, command := range found(t, `(?m)^  ([a-z]+)  +[A-Z]`, Run(t, "", string(old), "--help")) {
			now := flags(t, today, command)
			for name, takesValue := range flags(t, old, command) {
				does, exists := now[name]
				if goneFlags[command] == name {
					Equal(t, exists, false)
				} else if !exists || does != takesValue {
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
	t.Parallel()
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
					url := g.AdminURL + path[1:]
					if strings.Contains(path, "pprof") {
						url += "?seconds=1" // or the CPU profile takes half a minute
					}
					ask(path, method, url)
				}
			}
			return all
		}
		then, now := answers(binaryOf(t, release)), answers(today)
		Equal(t, then["GET /metrics"], "200 text/plain")
		for route, answer := range then {
			if now[route] != answer && !slices.Contains(goneRoutes, route) {
				t.Errorf("%s gave %q and now gives %q", route, answer, now[route])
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
		for _, name := range members(binaryOf(t, release)) {
			if !slices.Contains(now, name) {
				t.Errorf("gone: %s", name)
			}
		}
	})
}
