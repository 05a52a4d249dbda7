package chart

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestAFailureAfterADebitIsUnknownUnlessTheValuesSayOtherwise(t *testing.T) {
	accounts, err := ocs.NewAccounts(map[string]string{subscriber: "10"})
	Must(t, err)
	port, _ := SimulateWith(t, ocs.Options{Accounts: accounts, Troubles: ocs.Troubles{FailAfterDebit: true}})
	for setting, want := range map[string]string{
		"diameter.originStateId=none":             "the outcome is unknown",
		"diameter.unknownResultCodes={4002,5012}": "the outcome is unknown",
		"diameter.unknownResultCodes={4002}":      "refused the request",
		"diameter.unknownResultCodes=none":        "refused the request",
	} {
		pod := node{manifests: render(t, "--set", setting), dns: simulatorAt(port)}.start(t, 0)
		pod.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 500, want)
	}
}

func TestEachRouteSaysWhetherItsOCSGrantsWithoutADebit(t *testing.T) {
	routes := parseConfiguration(t, render(t, "-f", "testdata/carrier.yaml", "--set", "diameter.routes.hss.grantsWithoutDebit=true")).Diameter
	Equal(t, routes[0].GrantsWithoutDebit, false)
	Equal(t, routes[1].GrantsWithoutDebit, true)
}
