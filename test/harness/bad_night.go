package harness

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	"github.com/tollbridge/tollbridge/internal/tools/payments"
)

// ServeStarter runs a copy of the starter as it is shipped, against an OCS on a port.
func (b Binary) ServeStarter(t testing.TB, port string, env ...string) *Instance {
	t.Helper()
	dir := t.TempDir()
	testkit.Must(t, os.CopyFS(dir, os.DirFS(filepath.Join(Root(), "examples/charging"))))
	g := b.Start(t, append(env, "SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT="+port), "--config", filepath.Join(dir, "n2svcd.xml"))
	g.AwaitReady(t)
	return g
}

// RehearseBadNight leaves so many unknown outcomes that were debited, and so many that were not. One reconcile must settle them all.
// No timer takes part: the simulator answers 5012 after a debit, or 3002 in place of one.
func (b Binary) RehearseBadNight(t *testing.T, debited, lost int) {
	const subscriber = "15555550142"
	night := debited + lost
	accounts, err := ocs.NewAccounts(map[string]string{subscriber: "1000000"})
	testkit.Must(t, err)
	var isAway atomic.Bool
	wellPort, wellLedger := SimulateWith(t, ocs.Options{Accounts: accounts})
	illPort, illLedger := SimulateWith(t, ocs.Options{Accounts: accounts, Troubles: ocs.Troubles{FailAfterDebit: true, IsAway: isAway.Load}})
	store := "REPLAY_STORE=sqlite:" + filepath.Join(t.TempDir(), "night.db")
	g := b.ServeStarter(t, wellPort, store)
	ill := b.ServeStarter(t, illPort, store, "ORIGIN_HOST=night.example.net")
	charge := func(through *Instance, i int) Response {
		return through.Call("ChargeAmount", Payment(subscriber, fmt.Sprintf("1.%02d", i%100), fmt.Sprint("order-", i)))
	}

	from := time.Now().Add(-time.Minute).Format(time.RFC3339)
	charge(g, night).Want(t, 200)
	time.Sleep(2 * time.Millisecond) // the history's times are whole milliseconds
	Parallel(8, debited, func(i int) { charge(ill, i) })
	isAway.Store(true)
	Parallel(8, lost, func(i int) { charge(ill, debited+i) })
	cutOff := wellLedger.String() + illLedger.String()
	time.Sleep(2 * time.Millisecond)
	charge(g, night+1).Want(t, 200)
	testkit.Eventually(t, "all are listed", func() bool { return len(g.Outcomes(t)) == night })

	reconcile := func(ledger string, flags ...string) (string, error) {
		dir := testkit.Files{"ledger.jsonl": ledger}.Write(t, t.TempDir())
		args := []string{"payments", "reconcile", "ledger.jsonl", "--from", from, "--to", "now", "--margin", "0s", "--json"}
		return testkit.Try(dir, string(b), slices.Concat(args, g.AdminFlags(), flags)...)
	}
	wantFailure := func(report string, err error) string {
		testkit.Equal(t, err != nil, true)
		testkit.Equal(t, len(g.Outcomes(t)), night)
		return report
	}
	testkit.Contains(t, wantFailure(reconcile("", "--settle")), "the file is empty")
	testkit.Contains(t, wantFailure(reconcile("session_id,amount\nother;1,1.00\n", "--settle")), "wrong or cut off")
	testkit.Contains(t, wantFailure(reconcile(cutOff)), fmt.Sprintf(`"undecided":%d`, lost))
	ledger := illLedger.String() + wellLedger.String()
	testkit.Contains(t, wantFailure(reconcile(ledger)), `"settled":0`)

	began := time.Now()
	report, err := reconcile(ledger, "--settle")
	testkit.Contains(t, report, fmt.Sprintf(`"carried_out":%d`, debited), fmt.Sprintf(`"not_carried_out":%d`, lost), fmt.Sprintf(`"settled":%d`, night))
	testkit.Must(t, err)
	t.Logf("one reconcile settled %d outcomes in %s", night, time.Since(began).Round(time.Millisecond))
	testkit.Equal(t, len(g.Outcomes(t)), 0)
	report, err = reconcile(ledger, "--settle")
	testkit.Contains(t, report, `"agrees":true`, `"settled":0`)
	testkit.Must(t, err)

	retries := make([]Response, night+2)
	Parallel(8, len(retries), func(i int) { retries[i] = charge(g, i) })
	g.wantAgreement(t, retries, Ledger(t, illLedger.String()+wellLedger.String()))
}

// wantAgreement checks that each order is once in the ledger and once done in the history, as its retry was told.
func (c Client) wantAgreement(t *testing.T, retries []Response, ledger []ocs.Entry) {
	rows, _, err := payments.Client{Client: c.API()}.Payments(map[string][]string{"state": {"done"}}, 2*len(retries))
	testkit.Must(t, err)
	testkit.Equal(t, len(rows), len(retries))
	testkit.Equal(t, len(ledger), len(retries))
	// The simulator may spell 1.50 as 1.5.
	fact := func(session, amount string) string { return session + " " + strings.TrimRight(amount, ".0") }
	inHistory, inLedger := map[string]string{}, map[string]string{}
	for i, row := range rows {
		inHistory[row.Key] = fact(row.SessionID, row.Moved)
		inLedger[ledger[i].Reference] = fact(ledger[i].SessionID, ledger[i].Amount)
	}
	for i, retry := range retries {
		told := fact(retry.Want(t, 200).Text("sessionId"), retry.Text("amount"))
		testkit.Equal(t, inHistory[fmt.Sprint("order-", i)], told)
		testkit.Equal(t, inLedger[fmt.Sprint("order-", i)], told)
	}
}
