package test

import (
	"fmt"
	"log/slog"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	"github.com/tollbridge/tollbridge/internal/tools/payments"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// books is the starter with a server that can be made to lose requests. Each test writes that server's export itself.
type books struct {
	*Instance
	t      *testing.T
	store  string
	isAway atomic.Bool
}

func openBooks(t *testing.T) *books {
	t.Parallel()
	return serveBooks(t, "REPLAY_STORE=sqlite:"+filepath.Join(t.TempDir(), "books.db"), ocs.Options{Host: "OCS.example.net"})
}

func serveBooks(t *testing.T, store string, server ocs.Options) *books {
	b, listener := &books{t: t, store: store}, Listen(t)
	accounts, err := ocs.NewAccounts(map[string]string{Subscriber: "100"})
	Must(t, err)
	server.Realm, server.Accounts, server.IsAway, server.Logger = "example.net", accounts, b.isAway.Load, slog.New(slog.DiscardHandler)
	go func() { _ = ocs.Serve(t.Context(), listener, server) }()
	b.Instance = Program.ServeStarter(t, Port(listener), store, "ORIGIN_HOST=to-"+server.Host)
	return b
}

// call gives each request a millisecond of its own, since the history's times are no finer.
func (b *books) call(operation, arguments string, status int) Response {
	b.t.Helper()
	defer time.Sleep(2 * time.Millisecond)
	return b.Call(operation, arguments).Want(b.t, status)
}

// pay gives the Session-Id.
func (b *books) pay(amount, key string) string {
	return b.call("ChargeAmount", Payment(Subscriber, amount, key), 200).Text("sessionId")
}

// lose leaves a payment in doubt, and gives its Session-Id.
func (b *books) lose(operation, arguments, key string) string {
	b.isAway.Store(true)
	defer b.isAway.Store(false)
	b.call(operation, arguments, 500)
	b.AwaitOutcome(b.t, key, "unknown")
	return b.sessionOf(key)
}

func (b *books) loseDebit(amount, key string) string {
	return b.lose("ChargeAmount", Payment(Subscriber, amount, key), key)
}

func (b *books) sessionOf(key string) string {
	rows, _, err := payments.Client{Client: b.API()}.Payments(url.Values{"key": {key}}, 1)
	Must(b.t, err)
	return rows[0].SessionID
}

// reserve gives the reservation as an argument, and its Session-Id.
func (b *books) reserve(key string) (argument, session string) {
	reply := b.call("ReserveAmount", Payment(Subscriber, "5", key), 200)
	return "<reservation>" + reply.Text("reservation") + "</reservation>", reply.Text("sessionId")
}

// chargeAll makes a reservation and takes its 5.00.
func (b *books) chargeAll(key string) (session string) {
	reservation, session := b.reserve("hold-" + key)
	b.call("ChargeReservation", reservation+"<amount>5</amount><reference>"+key+"</reference>", 200)
	return session
}

// reconcile settles by a file, and checks the exit status and how many outcomes are left.
func (b *books) reconcile(file string, status, left int, flags ...string) string {
	b.t.Helper()
	dir := Files{"ocs.csv": file}.Write(b.t, b.t.TempDir())
	args := []string{"payments", "reconcile", "ocs.csv", "--from", "yesterday", "--to", "now", "--margin", "0s", "--settle"}
	report := Tollbridge(b.t, dir, status, slices.Concat(args, b.AdminFlags(), flags)...)
	Equal(b.t, len(b.Outcomes(b.t)), left)
	return report
}

// exportOf takes a Session-Id and an amount for each line.
func exportOf(cells ...string) string {
	file := "session_id,amount\n"
	for line := range slices.Chunk(cells, 2) {
		file += strings.Join(line, ",") + "\n"
	}
	return file
}

func TestReconcileByAFileThatStartsAfterTheTrouble(t *testing.T) {
	b := openBooks(t)
	b.loseDebit("1.50", "lost")
	file := exportOf(b.pay("2", "a"), "2", b.pay("3", "b"), "3")
	Contains(t, b.reconcile(file, 1, 1), "no done debit of ocs.example.net from before")
}

func TestReconcileByAFileOfDebitsWhileARefundIsInDoubt(t *testing.T) {
	b := openBooks(t)
	before := b.pay("2", "a")
	b.lose("RefundAmount", Payment(Subscriber, "1.50", "lost"), "lost")
	file := exportOf(before, "2", b.pay("3", "b"), "3")
	Contains(t, b.reconcile(file, 1, 1), "no done refund of ocs.example.net")
}

func TestReconcileByTheFileOfAnotherServer(t *testing.T) {
	b := openBooks(t)
	other := serveBooks(t, b.store, ocs.Options{Host: "other.example.net", Troubles: ocs.Troubles{FailAfterDebit: true}})
	before := b.pay("2", "a")
	other.call("ChargeAmount", Payment(Subscriber, "1.50", "there"), 500)
	b.AwaitOutcome(t, "there", "unknown")
	b.loseDebit("1.50", "here")
	file := exportOf(before, "2", b.pay("3", "b"), "3")
	Contains(t, b.reconcile(file, 1, 1), "no done debit of other.example.net")
	b.AwaitOutcome(t, "there", "unknown")
	export := Tollbridge(t, "", 0, append([]string{"payments", "export"}, b.AdminFlags()...)...)
	Contains(t, export, ",outcome,peer,server,", ",ocs.example.net,ocs.example.net,", ",ocs.example.net,,", ",other.example.net,other.example.net,")
}

func TestReconcileByAFileThatHasASessionOnlyOnceItEnds(t *testing.T) {
	b := openBooks(t)
	known := []string{b.chargeAll("a"), "5"}
	reservation, session := b.reserve("hold")
	b.lose("ChargeReservation", reservation+"<amount>2</amount><reference>lost</reference>", "lost")
	known = append(known, b.chargeAll("b"), "5")
	Contains(t, b.reconcile(exportOf(known...), 1, 1), "does not show the end of its session")
	known = append(known, session, "0")
	Contains(t, b.reconcile(exportOf(known...), 1, 1), "still open")

	b.call("ReleaseReservation", reservation, 200)
	Contains(t, b.reconcile(exportOf(known...), 1, 1), "no done charge of ocs.example.net from after")
	known = append(known, b.chargeAll("c"), "5")
	Contains(t, b.reconcile(exportOf(known...), 0, 0, "--json"), `"not_carried_out":1`)
}

func TestReconcileByAFileWithRefusedAttempts(t *testing.T) {
	b := openBooks(t)
	b.call("ChargeAmount", Payment(Subscriber, "500", "refused"), 500)
	file := exportOf(b.pay("2", "a"), "2", b.sessionOf("refused"), "500", b.loseDebit("1.50", "lost"), "1.50")
	Contains(t, b.reconcile(file, 1, 1), "line 3 shows money that did not move")
}

func TestReconcileByAFileWhoseOnlyRefusedAttemptIsInDoubt(t *testing.T) {
	b := openBooks(t)
	rows := fmt.Sprintf("%s,2,ok\n%s,1.50,failed\n", b.pay("2", "a"), b.loseDebit("1.50", "lost"))
	Contains(t, b.reconcile("session_id,amount,status\n"+rows, 1, 1), `says "failed"`)
	Contains(t, b.reconcile("session_id,amount,remark\n"+rows, 1, 1, "--result-column", "3"), `says "failed"`)
}

func TestReconcileByARecordThatWasNotRated(t *testing.T) {
	b := openBooks(t)
	file := exportOf(b.pay("2", "a"), "2", b.loseDebit("1.00", "lost"), "-1")
	Contains(t, b.reconcile(file, 1, 1), "not rated")
}

func TestReconcileByAFileWithNoHeader(t *testing.T) {
	b := openBooks(t)
	file := fmt.Sprintf("9a1f,*default,*monetary,%s,*prepaid,7.2500\n", b.loseDebit("7.25", "lost"))
	Contains(t, b.reconcile(file, 0, 0, "--session-column", "4", "--amount-column", "6", "--json"), `"carried_out":1`)
	Contains(t, b.reconcile(file, 2, 0, "--session-column", "0"), "counts from 1")
}

func TestReconcileByOneOfTwoRatingRuns(t *testing.T) {
	b := openBooks(t)
	file := "session_id,amount,run\n"
	for _, session := range []string{b.pay("7.25", "a"), b.loseDebit("7.25", "lost")} {
		file += session + ",-1,*raw\n" + session + ",7.25,*default\n"
	}
	b.reconcile(file, 1, 1, "--where", "run=*raw")
	Contains(t, b.reconcile(file, 0, 0, "--where", "run=*default", "--json"), `"carried_out":1`, `"left_out":2`)
}

func TestReconcileTakesARecordOfZeroForNoFinding(t *testing.T) {
	b := openBooks(t)
	reservation, session := b.reserve("hold")
	b.call("ReleaseReservation", reservation, 200)
	b.reconcile(exportOf(session, "0.0000"), 0, 0)
}

func TestReconcileOfABalanceCheckThatGotAGrant(t *testing.T) {
	b := openBooks(t)
	careless := serveBooks(t, b.store, ocs.Options{Host: "ocs.example.net", Troubles: ocs.Troubles{IgnoreAction: true}})
	before := b.pay("2", "a")
	careless.call("CheckBalance", "<msisdn>"+Subscriber+"</msisdn><amount>1.50</amount>", 200)
	Eventually(t, "it is listed", func() bool { return len(b.Outcomes(t)) == 1 })
	Contains(t, b.reconcile(exportOf(before, "2", b.pay("3", "b"), "3"), 1, 1), "sent as an enquiry")
	file := "session_id,amount,action\n" + b.Outcomes(t)[0].SessionID + ",1.50,debit\n"
	Contains(t, b.reconcile(file, 1, 0, "--json"), `"carried_out":1`)
}
