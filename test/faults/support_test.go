package faults

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const operatorsRefund = "operator:refund"

// refundBeside has a partner and an operator each give back the whole of one charge.
func (w *world) refundBeside(j job) {
	w.pursue(w.firstCall(j))
	var both sync.WaitGroup
	defer both.Wait()
	var rows []row
	w.get("/api/payments?"+url.Values{"user": {j.user}, "key": {j.key()}, "operation": {"ChargeAmount"}}.Encode(), &rows)
	if at := slices.IndexFunc(rows, func(r row) bool { return r.Action == "debit" }); at >= 0 {
		name := j.reference(j.key() + "a")
		ordered := &call{
			job: j, world: w, operation: operatorsRefund, key: rows[at].ID + "/7.25/" + name, name: name,
			arguments: arguments{"payment": rows[at].ID, "amount": "7.25", "reference": name, "note": "a complaint"},
		}
		w.mu.Lock()
		w.calls = append(w.calls, ordered)
		w.mu.Unlock()
		both.Go(func() { w.pursue(ordered) })
	}
	time.Sleep(j.pause)
	named := w.newCall(j, "RefundAmount", j.key()+"b", j.payment("7.25", j.key()+"b"))
	named.arguments["chargeReference"] = j.key()
	w.pursue(named)
}

// refund puts what the operator is told into the words that a partner would get, so that the same checks judge it.
func (p *process) refund(_, _ string, given arguments, wait time.Duration) response {
	body, err := json.Marshal(given)
	Must(p.world.t, err)
	r := p.manage(http.MethodPost, "/api/payments/refund", string(body), wait)
	r.body = strings.ReplaceAll(r.body, `": `, `":`)
	switch said := r.text("error"); {
	case r.status == 0 || r.status == http.StatusOK:
	case strings.Contains(said, "its reply has expired"):
		r.body = `{"code":"Client.AlreadyPaid"}`
	case strings.Contains(said, "which is not configured"):
		r.body = fmt.Sprintf(`{"detail":%q}`, "nothing was sent: "+said)
	case r.status == http.StatusGatewayTimeout:
		r.body = fmt.Sprintf(`{"detail":%q,"outcome":"unknown"}`, "the outcome is unknown: "+said)
	case r.status == http.StatusServiceUnavailable || strings.Contains(said, "try again later"):
		r.body = fmt.Sprintf(`{"detail":%q}`, "try again: "+said)
	default:
		r.body = fmt.Sprintf(`{"detail":%q,"fault":{"code":"Refused"}}`, said)
	}
	return r
}
