package test

import (
	"path/filepath"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestASkeletonGivesAServerFaultUntilItIsWritten(t *testing.T) {
	dir := Starter(t, nil, "--wsdl", filepath.Join(ParlayWSDL(), "parlayx_payment_amount_charging_service_2_1.wsdl"))
	Contains(t, Tollbridge(t, dir, 0, "check", "--strict"), "n2svcd.xml: ok")
	Contains(t, Tollbridge(t, dir, 0, "test"), "2 passed")
	request := ReadFile(t, filepath.Join(dir, "requests/chargeAmount.xml"))
	serveProject(t, dir).Post(request).Want(t, 500, "soap:Server", "not written yet, and nothing was done")

	// The test does not pass for ever: it notices that the script has changed.
	ReplaceIn(t, filepath.Join(dir, "scripts/chargeAmount.lua"), "soap.fault {", "local _ = {")
	Contains(t, Tollbridge(t, dir, 1, "test"), "1 of 2 cases failed")
}
