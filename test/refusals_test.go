package test

import (
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestUnknownResultCodesPutOnlyPaymentsInDoubt(t *testing.T) {
	const refused = "refused the request"
	peer := newPlayback(t)
	start := func(codes string) *Gateway {
		return Setup{Files: Example(t), Diameter: Params{"remote_port": peer.port, "unknown_result_codes": codes}}.Start(t)
	}
	unset, trusting, careful := start(""), start("none"), start("4002, 5012")
	peer.play(t, func() Response { return careful.Call("ChargeAmount", Payment(subscriber, "1", "to refund")) }, ok())
	for i, c := range []struct {
		g         *Gateway
		operation string
		answer    []byte
		want      string
	}{
		{unset, "ChargeAmount", Result(5012), unknownOutcome},
		{unset, "ChargeAmount", Result(4002), refused},
		{trusting, "ChargeAmount", Result(5012), refused},
		{careful, "ChargeAmount", Result(5012), unknownOutcome},
		{careful, "RefundAmount", Result(4002), unknownOutcome},
		{careful, "ChargeAmount", ok(service(NumberAVP(avp.ResultCode, 5012))), unknownOutcome},
		{careful, "ChargeAmount", Result(5031), refused},
		{careful, "CheckBalance", Result(5012), refused},
	} {
		listed := len(c.g.Outcomes(t))
		arguments := Payment(subscriber, "1", fmt.Sprint(i))
		if c.operation == "CheckBalance" {
			arguments = "<msisdn>" + subscriber + "</msisdn>"
		}
		response, _ := peer.play(t, func() Response { return c.g.Call(c.operation, arguments) }, c.answer)
		response.Want(t, 500, c.want)
		Equal(t, len(c.g.Outcomes(t)) > listed, c.want == unknownOutcome)
	}
}

// The first try may have taken the last of the balance.
func TestRefusalOfARetransmissionSaysNothingOfTheFirstTry(t *testing.T) {
	for code, want := range map[uint32]string{4012: unknownOutcome, 2001: "<amount>1.00<"} {
		var tries atomic.Int32
		port := ServePeer(t, func(link *Link, m *codec.Message) {
			if tries.Add(1) == 1 {
				_ = link.Close()
				return
			}
			link.Send(Answer(m, Result(code)))
		})
		g := Setup{Files: Example(t), Logic: Params{"script_timeout": "30"}, Diameter: Params{"remote_port": port, "retransmit": "yes", "server_timeout": "25"}}.Start(t)
		Contains(t, g.Call("ChargeAmount", Payment(subscriber, "1", "r")).Body, want)
		Equal(t, tries.Load(), 2)
		Equal(t, len(g.Outcomes(t)) == 1, want == unknownOutcome)
	}
}

func TestPartialGrantThatStaysTakenIsListed(t *testing.T) {
	peer := newPlayback(t)
	files := Example(t)
	files["scripts/Unkeyed.lua"] = Unkeyed(stateScript(`return { status = credit.debit { msisdn = args.msisdn, amount = args.amount, currency = "EUR", reference = args.reference }.status }`))
	g := Setup{Files: files, Diameter: Params{"remote_port": peer.port}}.Start(t)
	for _, operation := range []string{"ChargeAmount", "Unkeyed"} {
		for name, refund := range map[string][]byte{"refused": Result(5031), "not sent": Result(3004), "in doubt": Result(3002), "done": ok()} {
			key := operation + " " + name
			peer.play(t, func() Response { return g.Call(operation, Payment(subscriber, "2.50", key)) }, ok(Grant(100)), refund)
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
