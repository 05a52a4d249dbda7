package test

import (
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestPartialGrantThatStaysTakenIsListed(t *testing.T) {
	peer := NewPlayback(t)
	files := Example(t)
	files["scripts/Unkeyed.lua"] = Unkeyed(StateScript(`return { status = credit.debit { msisdn = args.msisdn, amount = args.amount, currency = "EUR", reference = args.reference }.status }`))
	g := Setup{Files: files, Diameter: Params{"remote_port": peer.Port}}.Start(t)
	for _, operation := range []string{"ChargeAmount", "Unkeyed"} {
		for name, refund := range map[string][]byte{"refused": Result(5031), "not sent": Result(3004), "in doubt": Result(3002), "done": Success()} {
			key := operation + " " + name
			peer.Play(t, func() Response { return g.Call(operation, Payment(Subscriber, "2.50", key)) }, Success(Grant(100)), refund)
			var listed strings.Builder
			for _, o := range g.Outcomes(t) {
				if details := g.Get(g.AdminURL + "api/outcomes/" + o.ID).Body; strings.Contains(details, key) {
					listed.WriteString(details)
				}
			}
			if strings.Contains(listed.String(), `"granted": "1.00"`) != (name != "done") {
				t.Errorf("%s has these on the list: %s", key, &listed)
			}
		}
	}
}
