package test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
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
		return service(NumberAVP(avp.RatingGroup, group), NumberAVP(avp.ResultCode, code), slices.Concat(more...))
	}
	peer := newPlayback(t)
	g := Setup{Diameter: Params{"remote_port": peer.port}, Files: Files{
		"scripts/Priced.lua": rawScript(0, rated(1, "")),
		"scripts/Two.lua":    rawScript(0, rated(1, `asking("1")`)+rated(2, `asking("2.50")`)),
		"scripts/Mixed.lua":  rawScript(0, rated(1, `asking("1")`)+rated(2, seconds("Requested", 60))),
		"scripts/Used.lua": DiameterScript(`return { said = diameter.request("Credit-Control-Request", { { name = "CC-Request-Type", value = 2 }, ` +
			rated(1, seconds("Used", 0)) + rated(2, seconds("Used", 20)) + rated(3, seconds("Used", 30)) + ` }, true).result_code }`),
	}}.Start(t)
	for _, c := range []struct {
		operation string
		answer    []byte
		want      string
	}{
		{"Priced", ok(says(1, 4012)), "refused  0  4012"},
		{"Priced", ok(says(1, 2001)), "done    2001"},
		{"Priced", ok(says(1, 2001, Grant(0))), "unknown    2001"},
		{"Priced", Result(5012), "unknown    5012"},
		{"Two", ok(says(2, 2001, Grant(250)), says(1, 2001, Grant(100))), "done 3.50 3.50 EUR 2001"},
		{"Two", ok(), "done 3.50 3.50 EUR 2001"},
		{"Two", ok(says(1, 4012), says(2, 2001, Grant(200))), "done 3.50 2.00 EUR 2001"},
		{"Two", ok(says(1, 4012), says(2, 4012)), "refused 3.50 0 EUR 4012"},
		{"Two", Result(5030), "refused 3.50 0 EUR 5030"},
		{"Two", ok(says(1, 2001)), "unknown 3.50  EUR 2001"},
		{"Two", ok(says(1, 2001), says(2, 5012)), "unknown 3.50  EUR 2001"},
		{"Two", ok(says(1, 2001), says(2, 2001, granted(250, -2, 840))), "unknown 3.50  EUR 2001"},
		{"Mixed", ok(says(1, 2001), says(2, 2001)), "done    2001"},
		{"Mixed", ok(says(1, 2001), says(2, 4012)), "unknown    2001"},
		{"Used", ok(says(1, 2001), says(2, 4012), says(3, 2001)), "done 50 50 seconds 4012"},
		{"Used", ok(says(1, 2001), says(2, 5004), says(3, 2001)), "done 50 30 seconds 2001"},
		{"Used", Result(5002), "refused 50 0 seconds 5002"},
	} {
		listed := len(g.Outcomes(t))
		response, _ := peer.play(t, func() Response { return g.Call(c.operation, "").Want(t, 200) }, c.answer)
		rows := paymentsOf(t, g.Client)
		row := rows[slices.IndexFunc(rows, func(p store.Payment) bool { return p.RequestID == response.Header.Get("X-Request-Id") })]
		Equal(t, fmt.Sprintf("%s: %s %s %s %s %d", c.operation, row.State, row.Requested, row.Moved, row.Currency, row.ResultCode), c.operation+": "+c.want)
		Equal(t, len(g.Outcomes(t)) > listed, row.State == "unknown")
	}
}
