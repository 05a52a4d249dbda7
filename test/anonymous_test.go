package test

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestAGatewayWithNoHostAndNoUsersDoesNotStart(t *testing.T) {
	// With a script folder that is not there, it could not listen even if the refusal were lost.
	path := Setup{Soap: Params{"local_host": ""}}.Write(t)
	ReplaceIn(t, path, `script_dir="scripts"`, `script_dir="absent"`)
	for _, command := range [][]string{{"serve"}, {"check"}, {"check", "--load-only"}} {
		Contains(t, Tollbridge(t, "", 1, append(command, "--config", path)...), "anyone who reaches :0 could call the operations of Logic", `name="anonymous"`)
	}
}

func TestAProjectServesStrangersOnlyIfItsVariableSaysSo(t *testing.T) {
	t.Setenv("SOAP_HOST", "0.0.0.0")
	for _, dir := range []string{Starter(t, nil), Starter(t, nil, "--wsdl", ShopFile("service.wsdl"))} {
		t.Setenv("SOAP_ANONYMOUS", "")
		Contains(t, Tollbridge(t, dir, 1, "check"), "anyone who reaches 0.0.0.0:7077")
		t.Setenv("SOAP_ANONYMOUS", "yes")
		Tollbridge(t, dir, 0, "check", "--strict")
	}
}
