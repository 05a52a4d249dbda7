package test

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestAGatewayWithNoHostAndNoUsersDoesNotStart(t *testing.T) {
	// With a script folder that is not there, it could not listen even if the refusal were lost.
	path := Setup{Soap: Params{"local_host": ""}}.Write(t)
	replaceIn(t, path, `script_dir="scripts"`, `script_dir="absent"`)
	for _, command := range [][]string{{"serve"}, {"check"}, {"check", "--load-only"}} {
		Contains(t, tollbridge(t, "", 1, append(command, "--config", path)...), "anyone who reaches :0 could call the operations of Logic", `name="anonymous"`)
	}
}

func TestAProjectServesStrangersOnlyIfItsVariableSaysSo(t *testing.T) {
	t.Setenv("SOAP_HOST", "0.0.0.0")
	for _, dir := range []string{starter(t, nil), starter(t, nil, "--wsdl", shopFile("service.wsdl"))} {
		t.Setenv("SOAP_ANONYMOUS", "")
		Contains(t, tollbridge(t, dir, 1, "check"), "anyone who reaches 0.0.0.0:7077")
		t.Setenv("SOAP_ANONYMOUS", "yes")
		tollbridge(t, dir, 0, "check", "--strict")
	}
}
