package exchange_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// RFC 8506, sections 5.1.2 and 8.16: each service has its own result. Section 9.1: used units are deducted despite 4012.
func TestEveryServiceOfARawPaymentIsJudged(t *testing.T) {
	rated := func(group int, units string) string {
		return fmt.Sprintf(`{ name = "Multiple-Services-Credit-Control", value = { { name = "Rating-Group", value = %d }, %s } }, `, group, units)
	}
	seconds := func(name string, count int) string {
		return fmt.Sprintf(`{ name = "%s-Service-Unit", value = { { name = "CC-Time", value = %d } } }`, name, count)
	}
	says := func(group, code uint32, more ...[]byte) []byte {
		return Service(NumberAVP(avp.RatingGroup, group), NumberAVP(avp.ResultCode, code), slices.Concat(more...))
	}
	peer := NewPlayback(t)
	g := Setup{Diameter: Params{"remote_port": peer.Port}, Files: Files{
		"scripts/Priced.lua": RawScript(0, rated(1, "")),
		"scripts/Two.lua":    RawScript(0, rated(1, `asking("1")`)+rated(2, `asking("2.50")`)),
		"scripts/Mixed.lua":  RawScript(0, rated(1, `asking("1")`)+rated(2, seconds("Requested", 60))),
		"scripts/Used.lua": DiameterScript(`return { said = diameter.request("Credit-Control-Request", { { name = "CC-Request-Type", value = 2 }, ` +
			rated(1, seconds("Used", 0)) + rated(2, seconds("Used", 20)) + rated(3, seconds("Used", 30)) + ` }, true).result_code }`),
	}}.Start(t)
	for _, c := range []struct {
		operation string
		answer    []byte
		want      string
	}{
		{"Priced", Success(says(1, 4012)), "refused  0  4012"},
		{"Priced", Success(says(1, 2001)), "done    2001"},
		{"Priced", Success(says(1, 2001, Grant(0))), "unknown    2001"},
		{"Priced", Result(5012), "unknown    5012"},
		{"Two", Success(says(2, 2001, Grant(250)), says(1, 2001, Grant(100))), "done 3.50 3.50 EUR 2001"},
		{"Two", Success(), "done 3.50 3.50 EUR 2001"},
		{"Two", Success(says(1, 4012), says(2, 2001, Grant(200))), "done 3.50 2.00 EUR 2001"},
		{"Two", Success(says(1, 4012), says(2, 4012)), "refused 3.50 0 EUR 4012"},
		{"Two", Result(5030), "refused 3.50 0 EUR 5030"},
		{"Two", Success(says(1, 2001)), "unknown 3.50  EUR 2001"},
		{"Two", Success(says(1, 2001), says(2, 5012)), "unknown 3.50  EUR 2001"},
		{"Two", Success(says(1, 2001), says(2, 2001, Granted(250, -2, 840))), "unknown 3.50  EUR 2001"},
		{"Mixed", Success(says(1, 2001), says(2, 2001)), "done    2001"},
		{"Mixed", Success(says(1, 2001), says(2, 4012)), "unknown    2001"},
		{"Used", Success(says(1, 2001), says(2, 4012), says(3, 2001)), "done 50 50 seconds 4012"},
		{"Used", Success(says(1, 2001), says(2, 5004), says(3, 2001)), "done 50 30 seconds 2001"},
		{"Used", Result(5002), "refused 50 0 seconds 5002"},
	} {
		listed := len(g.Outcomes(t))
		response, _ := peer.Play(t, func() Response { return g.Call(c.operation, "").Want(t, 200) }, c.answer)
		rows := PaymentsOf(t, g.Client)
		row := rows[slices.IndexFunc(rows, func(p store.Payment) bool { return p.RequestID == response.Header.Get("X-Request-Id") })]
		Equal(t, fmt.Sprintf("%s: %s %s %s %s %d", c.operation, row.State, row.Requested, row.Moved, row.Currency, row.ResultCode), c.operation+": "+c.want)
		Equal(t, len(g.Outcomes(t)) > listed, row.State == "unknown")
	}
}

func TestUnknownResultCodesPutOnlyPaymentsInDoubt(t *testing.T) {
	const refused = "refused the request"
	peer := NewPlayback(t)
	start := func(codes string) *Gateway {
		return Setup{Files: Example(t), Diameter: Params{"remote_port": peer.Port, "unknown_result_codes": codes}}.Start(t)
	}
	unset, trusting, careful := start(""), start("none"), start("4002, 5012")
	peer.Play(t, func() Response { return careful.Call("ChargeAmount", Payment(Subscriber, "1", "to refund")) }, Success())
	for i, c := range []struct {
		g         *Gateway
		operation string
		answer    []byte
		want      string
	}{
		{unset, "ChargeAmount", Result(5012), UnknownOutcome},
		{unset, "ChargeAmount", Result(4002), refused},
		{trusting, "ChargeAmount", Result(5012), refused},
		{careful, "ChargeAmount", Result(5012), UnknownOutcome},
		{careful, "RefundAmount", Result(4002), UnknownOutcome},
		{careful, "ChargeAmount", Success(Service(NumberAVP(avp.ResultCode, 5012))), UnknownOutcome},
		{careful, "ChargeAmount", Result(5031), refused},
		{careful, "CheckBalance", Result(5012), refused},
	} {
		listed := len(c.g.Outcomes(t))
		arguments := Payment(Subscriber, "1", fmt.Sprint(i))
		if c.operation == "CheckBalance" {
			arguments = "<msisdn>" + Subscriber + "</msisdn>"
		}
		response, _ := peer.Play(t, func() Response { return c.g.Call(c.operation, arguments) }, c.answer)
		response.Want(t, 500, c.want)
		Equal(t, len(c.g.Outcomes(t)) > listed, c.want == UnknownOutcome)
	}
}

// The first try may have taken the last of the balance.
func TestRefusalOfARetransmissionSaysNothingOfTheFirstTry(t *testing.T) {
	for code, want := range map[uint32]string{4012: UnknownOutcome, 2001: "<amount>1.00<"} {
		var tries atomic.Int32
		port := ServePeer(t, func(link *Link, m *codec.Message) {
			if tries.Add(1) == 1 {
				_ = link.Close()
				return
			}
			link.Send(Answer(m, Result(code)))
		})
		g := Setup{Files: Example(t), Logic: Params{"script_timeout": "30"}, Diameter: Params{"remote_port": port, "retransmit": "yes", "server_timeout": "25"}}.Start(t)
		Contains(t, g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Body, want)
		Equal(t, tries.Load(), 2)
		Equal(t, len(g.Outcomes(t)) == 1, want == UnknownOutcome)
	}
}
