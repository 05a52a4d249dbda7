package chart

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const shop = "soap.users[0].name=shop,soap.users[0].password.secret=partners,soap.users[0].password.key=shop"

func TestOnlyValuesThatIdentifyEveryCallerCloseThePort(t *testing.T) {
	const certificates = "soap.tls.existingSecret=cert,soap.tls.clientCertificates="
	for _, setting := range []string{shop, "soap.authenticate=who", certificates + "required"} {
		Lacks(t, render(t, "--set", setting).configuration(), "anonymous")
		Lacks(t, render(t, "--set", realPeer+","+onVolume+","+setting).configuration(), "anonymous")
	}
	Contains(t, refusal(t, "--set", realPeer+","+onVolume+","+certificates+"optional"), "soap.anonymous=true")
}

func TestAUserTakesOverTheKeysOfAnonymousCallers(t *testing.T) {
	for _, values := range [][2]string{{anonymous, "soap.users[0].id="}, {anonymous + ",soap.anonymousId=old", "soap.users[0].id=old"}} {
		port, ledger := Simulate(t, map[string]string{subscriber: "10"})
		n := node{secrets: map[string]Files{"partners": {"shop": "pw"}}, dns: simulatorAt(port), claim: t.TempDir()}
		n.manifests = render(t, "--set", onVolume+","+values[0])
		g := n.start(t, 0)
		g.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>9.00")
		g.Kill()

		n.manifests = render(t, "--set", onVolume+","+shop+","+values[1])
		n.start(t, 0).Call("ChargeAmount", Payment(subscriber, "1", "r"), Basic("shop:pw")...).Want(t, 200, "<balance>9.00")
		Equal(t, len(Ledger(t, ledger.String())), 1)
	}
}
