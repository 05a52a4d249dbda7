package test

import (
	"encoding/pem"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestBadNightIsSettledByOneReconcile(t *testing.T) {
	t.Parallel()
	Program.RehearseBadNight(t, 17, 4)
}

func TestPaymentsAreListedExportedTotalledAndErased(t *testing.T) {
	t.Parallel()
	_, port := Program.Simulate(t, "0")
	g, dir := Program.ServeStarter(t, port), t.TempDir()
	run := func(status int, args ...string) string {
		return Tollbridge(t, dir, status, slices.Concat([]string{"payments"}, g.AdminFlags(), args)...)
	}
	for key, amount := range map[string]string{"a": "0.10", "b": "0.20", "=1+1": "1"} {
		g.Call("ChargeAmount", Payment(Subscriber, amount, key)).Want(t, 200)
	}
	first := g.Get(g.AdminURL+"api/payments?limit=2&subscriber=+"+Subscriber).Want(t, 200)
	next := regexp.MustCompile(`</(.*subscriber.*)>`).FindStringSubmatch(first.Header.Get("Link"))[1]
	Equal(t, strings.Count(first.Body, `"id"`), 2)
	Equal(t, strings.Count(g.Get(g.AdminURL+next).Body, `"id"`), 1)
	for query, want := range map[string]string{
		"payments?subscribr=1": "unknown filter", "payments?format=csv&x=1": "unknown filter", "payments/totals?limit=1": "unknown filter",
		"outcomes?msisdn=1": "unknown filter", "payments?state=ok": "not_carried_out", "payments?from=1.2.2026": "2026-03-01",
		"payments?session_id=a;1": "%3B", "payments?subscriber=": "is empty", "payments?subscriber=%2B": "no number",
	} {
		g.Get(g.AdminURL+"api/"+query).Want(t, 400, want)
	}

	Contains(t, run(0, "list", "--subscriber", "+"+Subscriber, "--from", "yesterday", "--limit", "2"), "done", "the newest 2")
	Contains(t, run(0, "list", "--to", "yesterday"), "No payment")
	Contains(t, run(0, "totals", "--json"), `"moved":"1.30"`)
	run(0, "export", "--output", "all.csv")
	Contains(t, ReadFile(t, filepath.Join(dir, "all.csv")), "id,time,user", ",'=1+1,")
	Contains(t, run(2, "erase", "--subscriber", Subscriber, "--to", "today"), "erase does not take --to")
	Contains(t, run(0, "erase", "--subscriber", "+"+Subscriber), "Payments erased: 3")
	Lacks(t, g.Find(t, `(subscriber erased.*by=.*)`), Subscriber)
	Lacks(t, run(0, "export"), Subscriber)
}

func TestListedOutcomesAreFilteredAndNotErased(t *testing.T) {
	t.Parallel()
	_, port := Program.Simulate(t, "0", "--fail-after-debit")
	g := Program.ServeStarter(t, port)
	for _, key := range []string{"a", "b", "c"} {
		g.Call("ChargeAmount", Payment(Subscriber, "1.25", key)).Want(t, 500)
		g.AwaitOutcome(t, key, "unknown")
	}
	Lacks(t, g.Get(g.AdminURL+"api/outcomes?limit=1&key=c").Want(t, 200, `"amount": "1.25"`, `"app": "OCS"`).Body, `"key": "a"`)
	run := func(status int, args ...string) string {
		return Tollbridge(t, "", status, append(args, g.AdminFlags()...)...)
	}
	Contains(t, run(0, "outcomes", "list", "--subscriber", "+"+Subscriber, "--action", "debit"), Subscriber, "1.25", "EUR")
	Contains(t, run(0, "outcomes", "list", "--subscriber", "1"), "No outcome")
	Contains(t, run(1, "outcomes", "find", "--operation", "ChargeAmount", "--key", "z"), "--user")
	Contains(t, run(0, "payments", "erase", "--subscriber", Subscriber), "erased: 0", "listed as outcomes: 3")
}

func TestCommandsTrustTheAuthorityInCAFile(t *testing.T) {
	t.Parallel()
	_, port := Program.Simulate(t, "0")
	g := Program.ServeStarter(t, port)
	target, err := url.Parse(g.AdminURL)
	Must(t, err)
	front := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(target))
	defer front.Close()
	dir := Files{"ca.pem": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: front.Certificate().Raw}))}.Write(t, t.TempDir())
	Contains(t, Tollbridge(t, dir, 1, "payments", "list", "--admin", front.URL), "--ca-file")
	Contains(t, Tollbridge(t, dir, 0, "payments", "list", "--admin", front.URL, "--ca-file", "ca.pem", "--password-file", g.PasswordFile), "No payment")
}
