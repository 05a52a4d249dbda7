//go:build interop

package interop

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestZeepReadsAResponseHeader(t *testing.T) {
	g := Setup{
		Handler: fmt.Sprintf(`wsdl=%q validation="strict" response_prefix="ns1"`, filepath.Join(Root(), "test/testdata/wsdl/response-header.wsdl")),
		Files: Files{"scripts/Op.lua": Script(`soap.header("Session", "s-1")
			if args.c == "bad" then soap.fault { code = "Client.Auth", reason = "no" } end return { out = "ok" }`)},
	}.Start(t)
	Equal(t, zeep(t, "header.py", g.URL+"?wsdl"), "s-1 ok\nsoap:Client.Auth\n")
}

func TestPHPReadsEveryResponseOfAnAxisService(t *testing.T) {
	dir := t.TempDir()
	Run(t, dir, string(binary), "init", ".", "--wsdl", Corpus(t, "wsdl/axis-rpc-encoded/jira.wsdl"))
	FinishSkeletons(t, dir)
	g := binary.Start(t, []string{"SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT=" + FreePort(t)}, "--config", dir+"/n2svcd.xml")
	read := php(t, "replies.php", g.URL+"?wsdl", dir+"/requests")
	Equal(t, strings.Count(read, "\n"), 113)
	Contains(t, read, "login \"text\"\n", `addAttachmentsToIssue true`, `getIssue {"id":"text","affectsVersions":[{"id":"text"`)
	Lacks(t, read, "Warning", "error")
}
