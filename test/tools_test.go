package test

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// serveProject runs a project that init wrote against the simulator.
func serveProject(t *testing.T, dir string) *Instance {
	_, port := Program.Simulate(t, "0")
	g := Program.Start(t, []string{"SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT=" + port}, "--config", filepath.Join(dir, "n2svcd.xml"))
	g.AwaitReady(t)
	return g
}

func TestStartersPassCheckAndTestAndAnswerTheirRequests(t *testing.T) {
	for name, wsdl := range map[string]func(*testing.T) string{
		"example":     nil,
		"own WSDL":    func(*testing.T) string { return ShopFile("service.wsdl") },
		"rpc/literal": func(t *testing.T) string { return Corpus(t, "wsdl/rpc-literal-sms/telefonkatalogen.wsdl") },
		"ASMX":        func(t *testing.T) string { return Corpus(t, "wsdl/asmx-soap12-headers/interhome.wsdl") },
		"WCF":         func(t *testing.T) string { return Corpus(t, "wsdl/wcf-imports/team_software.wsdl") },
	} {
		t.Run(name, func(t *testing.T) {
			var flags []string
			if wsdl != nil {
				flags = []string{"--wsdl", wsdl(t)}
			}
			dir := Starter(t, nil, flags...)
			Contains(t, Tollbridge(t, dir, 0, "check"), "n2svcd.xml: ok")
			Contains(t, Tollbridge(t, dir, 0, "test"), " passed\n")
			Contains(t, ReadFile(t, filepath.Join(dir, "types/n2/n2svcd.lua")), "---@meta")
			if wsdl != nil {
				FinishSkeletons(t, dir)
			}
			g := serveProject(t, dir)
			scripts, _ := filepath.Glob(filepath.Join(dir, "scripts/*.lua"))
			whole, _ := filepath.Glob(filepath.Join(dir, "requests/*.xml"))
			templates, _ := filepath.Glob(filepath.Join(dir, "requests/*.xml.in"))
			reservation := ""
			for _, name := range append(whole, templates...) {
				request := strings.Replace(ReadFile(t, name), "PASTE-THE-ID-FROM-ReserveAmount", reservation, 1)
				action := regexp.MustCompile(`SOAPAction: (\S+)`).FindStringSubmatch(request)
				headers := []string{}
				if action != nil {
					headers = []string{"SOAPAction", action[1]}
				}
				response := g.Post(request, headers...)
				if reservation = cmp.Or(reservation, response.Text("reservation")); response.Status/100 != 2 {
					t.Errorf("%s: %d %s", name, response.Status, response.Body)
				}
			}
			Equal(t, g.Metric("tollbridge_soap_requests_total"), float64(max(1, len(scripts))))
		})
	}
}

func TestInitKeepsWhatIsThere(t *testing.T) {
	dir := Starter(t, Files{"scripts/ChargeAmount.lua": "mine"})
	Must(t, os.Remove(filepath.Join(dir, ".luarc.json")))
	Contains(t, Tollbridge(t, dir, 0, "init", "."), "kept  scripts/ChargeAmount.lua\n", "wrote .luarc.json\n")
	Equal(t, ReadFile(t, filepath.Join(dir, "scripts/ChargeAmount.lua")), "mine")

	Contains(t, Tollbridge(t, dir, 1, "init", "other", "--wsdl", "n2svcd.xml"), "n2svcd.xml:2: the root is <n2svcd>")
	if _, err := os.Stat(filepath.Join(dir, "other")); err == nil {
		t.Error("a bad WSDL left a folder behind")
	}
}

func TestExamplesPassCheckAndTheirTests(t *testing.T) {
	for _, example := range []string{"charging", "subscriber", "parlayx", "sdp", "subscriptions", "camara", "topup"} {
		t.Run(example, func(t *testing.T) {
			t.Setenv("WSDL_DIR", ParlayWSDL())
			config := filepath.Join(Root(), "examples", example, "n2svcd.xml")
			Equal(t, Tollbridge(t, "", 0, "check", "--strict", "--config", config), config+": ok\n")
			Contains(t, Tollbridge(t, "", 0, "test", "--faults", "--config", config), " passed\n")
		})
	}
}

func TestTestsAreNotCallable(t *testing.T) {
	g := Setup{Files: Files{"scripts/a_test.lua": Script(""), "scripts/B.lua": Script(`require "tollbridge.test"`)}}.Start(t)
	g.Call("a_test", "").Want(t, 500, "there is no operation named")
	g.Call("B", "").Want(t, 500, "internal error")
	Contains(t, g.Log.String(), "module 'tollbridge.test' is neither built in")
}
