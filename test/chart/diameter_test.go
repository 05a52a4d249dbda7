package chart

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestUnknownResultCodesAreOnlyThoseInTheValues(t *testing.T) {
	accounts, err := ocs.NewAccounts(map[string]string{subscriber: "10"})
	Must(t, err)
	port, _ := SimulateWith(t, ocs.Options{Accounts: accounts, Troubles: ocs.Troubles{FailAfterDebit: true}})
	for want, settings := range map[string][]string{
		"refused the request":    nil,
		"the outcome is unknown": {"--set", "diameter.unknownResultCodes={4002,5012}", "--set", "diameter.originStateId=none"},
	} {
		pod := node{manifests: render(t, settings...), dns: simulatorAt(port)}.start(t, 0)
		pod.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 500, want)
	}
}
