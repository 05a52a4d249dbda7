package test

import (
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestOrderReachesScriptsAndReplayKeys(t *testing.T) {
	setup := OnWSDL(t, "choice-order", []string{`<xs:choice`, `<xs:element name="id" type="xs:string"/><xs:choice`}, "Odd", `local out = ""
		for _, pair in ipairs(soap.children(args)) do out = out .. pair.name .. "=" .. pair[2] .. " " end
		return { out = out }`)
	setup.SoapConfig = `<operations><operation name="Odd" replay_key="id"/></operations>`
	g := setup.Start(t)
	first := g.Post(InT("Odd", "<id>1</id><add>x</add><remove>x</remove>")).Want(t, 200, "id=1 add=x remove=x ")
	Equal(t, g.Post(InT("Odd", "<add>x</add><remove>x</remove><id>1</id>")).Body, first.Body)
	g.Post(InT("Odd", "<id>1</id><remove>x</remove><add>x</add>")).Want(t, 500, "different arguments")
	g.Post(InT("Odd", "<id>2</id><remove>x</remove><add>x</add>")).Want(t, 200, "remove=x add=x ")
}

func TestOperationThatIsSetAside(t *testing.T) {
	setup := OnWSDL(t, "qname", []string{"xs:QName", "t:Lost"}, "Good", `return { out = "ok" }`)
	dir := filepath.Dir(setup.Write(t))
	Contains(t, Tollbridge(t, dir, 0, "check"), `s.wsdl:5: warning: there is no type "Lost"`, `operation "Odd" is not served`)
	Contains(t, Tollbridge(t, Files{"scripts/Odd.lua": Script("")}.Write(t, dir), 1, "check"), "but it has the script")
	g := setup.Start(t)
	g.Post(InT("Good", "<a/>")).Want(t, 200)
	g.Post(InT("Odd", "<code/>")).Want(t, 500, "soap:Server", "schema is faulty or not supported")
}

func TestTwoPortsWithOneOperationName(t *testing.T) {
	submit := func(port string) string {
		return Envelope(SOAP11, "", `<submit xmlns="urn:`+port+`"><amount>1</amount><reference>r</reference></submit>`)
	}
	shared := OnWSDL(t, "two-ports", nil, "submit", `return { out = "shared" }`)
	for _, command := range []string{"check", "serve"} {
		Contains(t, Tollbridge(t, "", 1, command, "--config", shared.Write(t)), "this script would serve both debit.submit and refund.submit")
	}
	own := OnWSDL(t, "two-ports", nil, "submit", `return { out = "shared" }`, "debit.submit", `return { out = "urn:debit" }`, "refund.submit", `return { out = "urn:refund" }`)
	own.SoapConfig = `<operations><operation name="submit" replay_key="reference"/></operations>`
	g := own.Start(t)
	Equal(t, g.Post(submit("debit")).Text("out"), "urn:debit")
	g.Post(submit("refund")).Want(t, 500, "already used with different arguments")
	Equal(t, g.Post(strings.Replace(submit("refund"), ">r<", ">r2<", 1)).Text("out"), "urn:refund")
	Contains(t, Tollbridge(t, t.TempDir(), 0, "init", ".", "--wsdl", SampleWSDL("two-ports")), "scripts/debit.submit.lua", "scripts/refund.submit.lua")
}

func TestInitIsSmallAndPassesItsOwnTests(t *testing.T) {
	paths, err := filepath.Glob(SampleWSDL("*"))
	Must(t, err)
	for _, path := range paths {
		dir := Starter(t, nil, "--wsdl", path)
		Tollbridge(t, dir, 0, "check")
		Tollbridge(t, dir, 0, "test")
		Tollbridge(t, FinishSkeletons(t, dir), 0, "test")
		if strings.Contains(path, "recursive") {
			Equal(t, strings.Count(ReadFile(t, dir+"/scripts/Get.lua"), "\n") < 150, true)
			Contains(t, ReadFile(t, dir+"/n2svcd.xml"), `validation="strict"`)
		}
	}
}
