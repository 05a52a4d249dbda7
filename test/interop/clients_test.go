//go:build interop

package interop

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	clients = "testdata/clients"
	// Debian's own interpreter is the one that sees Debian's python3-zeep.
	python = "/usr/bin/python3"
)

func needWorking(t *testing.T, what, program string, args ...string) {
	t.Helper()
	if _, err := Try(clients, program, args...); err != nil {
		Missing(t, what)
	}
}

func zeep(t *testing.T, args ...string) string {
	needWorking(t, "zeep", python, "-c", "import zeep")
	return Run(t, clients, python, append([]string{"-X", "utf8"}, args...)...)
}

func php(t *testing.T, args ...string) string {
	needWorking(t, "PHP's SoapClient", "php", "--ri", "soap")
	return Run(t, clients, "php", args...)
}

func jaxws(t *testing.T, url string) string {
	dir := Files{"Charge.java": ReadFile(t, clients+"/Charge.java")}.Write(t, t.TempDir())
	Run(t, dir, Need(t, "wsimport"), "-Xnocompile", "-extension", "-p", "generated", url)
	const classpath = ".:/usr/share/java/jaxws-rt.jar:/usr/share/java/jaxws-api.jar:/usr/share/java/jaxb-api.jar:/usr/share/java/jws-api.jar"
	Run(t, dir, Need(t, "javac"), "-encoding", "UTF-8", "-cp", classpath, "Charge.java", "generated/package-info.java", "generated/ObjectFactory.java")
	return Run(t, dir, Need(t, "java"), "-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8", "-cp", classpath, "Charge")
}

func nodeSOAP(t *testing.T, url string) string {
	if _, err := os.Stat(clients + "/node_modules/soap"); err != nil {
		Missing(t, "npm's soap")
	}
	return Run(t, clients, Need(t, "node"), "charge.js", url)
}

func TestClientsGeneratedFromTheLiveWSDL(t *testing.T) {
	for name, run := range map[string]func(t *testing.T, url string) string{
		"zeep":          func(t *testing.T, url string) string { return zeep(t, "charge.py", url, "Tollbridge_soap") },
		"zeep SOAP 1.2": func(t *testing.T, url string) string { return zeep(t, "charge.py", url, "Tollbridge_soap12") },
		"PHP":           func(t *testing.T, url string) string { return php(t, "charge.php", url) },
		"JAX-WS":        jaxws,
		"npm soap":      nodeSOAP,
	} {
		t.Run(name, func(t *testing.T) {
			port, ledger := Simulate(t, map[string]string{subscriber: "10"})
			setup := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, SoapConfig: `<users><user name="shop" password="secret"/></users>`}
			setup.Files["scripts/Schemaless.lua"] = Script("")
			Contains(t, run(t, setup.Start(t).URL+"?wsdl"), "balance 8.75 é-1\n", "fault InsufficientFunds 4013\n")
			Equal(t, len(Ledger(t, ledger.String())), 1)
		})
	}
}

func TestPHPCallsRPCOperations(t *testing.T) {
	g := Setup{Handler: fmt.Sprintf("wsdl=%q", filepath.Join(Root(), "test/testdata/shop/service.wsdl")), Files: Files{
		"scripts/Sum.lua": Script("return { numbers = { args.numbers[1] + args.numbers[2] }, label = args.label }"),
		"scripts/Add.lua": Script("return { total = args.a + args.b }"),
	}}.Start(t)
	Equal(t, php(t, "encoded.php", g.URL+"?wsdl"), `[{"numbers":[42],"label":"\u00e9"},3]`+"\n")
}

func TestZeepChargesThroughParlayX(t *testing.T) {
	folder := Corpus(t, "wsdl/parlayx-payment-2.1")
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	g := binary.Start(t, []string{"SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT=" + port, "WSDL_DIR=" + folder, "STATE_DIRECTORY=" + t.TempDir()}, "--config", filepath.Join(Root(), "examples/parlayx/n2svcd.xml"))
	g.AwaitReady(t)
	Equal(t, zeep(t, "parlayx.py", g.URL+"?wsdl"), "PolicyException POL0001 ['4012']\nServiceException SVC0004 ['endUserIdentifier']\n")
	Contains(t, ledger.String(), `"reference":"p-1","subscriber":"15555550142","action":"debit","amount":"2.5"`, `"action":"refund","amount":"0.5","balance":"8"`)
}

func TestZeepAuthenticatesWithAPasswordDigest(t *testing.T) {
	port, _ := Simulate(t, map[string]string{subscriber: "10"})
	g := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, SoapConfig: `<users><user name="shop" password="pä55"/></users>`}.Start(t)
	Equal(t, zeep(t, "digest.py", g.URL+"?wsdl"), "9.00 wsse:FailedAuthentication\n8.00 8.00 wsse:FailedAuthentication\n")
}
