package test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestTheStreamAndTheStatementHaveSettledAndReversedPayments(t *testing.T) {
	t.Parallel()
	peer, files := NewSessionPeer(t), &Collector{Directory: t.TempDir()}
	setup := Setup{Files: Example(t), Diameter: Params{"remote_port": peer.Port}, SoapConfig: twoUsers, Applications: EdrApp(files.Directory, `edr_max_file_secs="0.05"`)}
	setup.Files["scripts/Move.lua"], setup.Files["scripts/Fail.lua"] = moveScript, Selling(`credit.debit(order) error("a typo")`, WithKey)
	g, shop := setup.Start(t), Basic("shop:p")
	await := func(count int) {
		Eventually(t, fmt.Sprint(count, " records are collected"), func() bool { files.Collect(t); return len(files.Records) >= count })
	}
	statement := func() string {
		return manage(t, g.Client, 0, "payments", "statement", "--csv", "--month", files.Records[0]["month"])
	}
	g.Call("ChargeAmount", Payment(Subscriber, "10", "=plain"), shop...).Want(t, 200)
	g.Call("RefundAmount", Payment(Subscriber, "1.25", "back"), shop...).Want(t, 200)
	g.Call("Move", "<verb>topup</verb><amount>5</amount>", Basic("portal:p")...).Want(t, 200)
	peer.Will(Result(5012), Result(4012))
	g.Call("ChargeAmount", Payment(Subscriber, "4", "settled"), shop...).Want(t, 500)
	g.Call("ChargeAmount", Payment(Subscriber, "7", "refused"), shop...).Want(t, 500)
	g.Call("Fail", "<reference>reversed</reference>", shop...).Want(t, 500)
	await(4)
	Contains(t, statement(), ",UTC,false,shop,EUR,3,0,12.50,1.25,0.00,11.25,4.00,0,0.00\r\n", ",portal,EUR,1,0,0.00,0.00,5.00,-5.00,")
	g.Settle(g.AwaitOutcome(t, "settled", "unknown"), `{"carried_out": true}`).Want(t, 200)
	g.Settle(g.AwaitOutcome(t, "reversed", "answered"), `{"reversed": true}`).Want(t, 200)
	await(6)
	var got []string
	for _, r := range files.Records {
		got = append(got, fmt.Sprintln(r["event"], r["user"], r["key"], r["amount"]))
	}
	slices.Sort(got)
	Equal(t, strings.Join(got, ""), "CORRECTION shop reversed -2.50\nPAYMENT portal  -5.00\nPAYMENT shop '=plain 10.00\n"+
		"PAYMENT shop back -1.25\nPAYMENT shop reversed 2.50\nPAYMENT shop settled 4.00\n")
	Contains(t, statement(), ",shop,EUR,3,0,14.00,1.25,0.00,12.75,0.00,")

	g.Stop()
	events, err := filepath.Glob(files.Directory + "/n2svcd_*.edr")
	Must(t, err)
	Contains(t, ReadFile(t, events[0]), ">ChargeAmount|msisdn="+Subscriber+"|receipt.amount=10.00|", "NUM_EDRS=2|")
	Equal(t, g.Records.String(), "")
}

func TestTheNextStartClosesTheFileOfAGatewayThatWasKilled(t *testing.T) {
	dir := t.TempDir()
	path := Setup{
		Files:        Files{"scripts/Note.lua": Script(`n2svcd.write_edr("NOTE", { text = args.text })`)},
		Logic:        Params{"default_edr_app_name": "EDR", "edr_stream_key": "notes"},
		Applications: `<application name="EDR" module="EdrApp"><config><streams><stream key="notes" edr_directory="` + dir + `"/></streams></config></application>`,
	}.Write(t)
	closed := func() []string { paths, _ := filepath.Glob(dir + "/*.edr"); return paths }
	g := Program.Start(t, nil, "--config", path)
	g.Call("Note", "<text>a|b</text>").Want(t, 200)
	g.Kill()
	Equal(t, len(closed()), 0)
	Program.Start(t, nil, "--config", path)
	Eventually(t, "the file is closed", func() bool { return len(closed()) == 1 })
	Contains(t, ReadFile(t, closed()[0]), ">NOTE|text=a%7Cb\n#FOOTER|", "NUM_EDRS=1|")
}

func TestAFullDiskLosesNoRecord(t *testing.T) {
	RealTime(t)
	port, ledger := Simulate(t, map[string]string{Subscriber: "1000"})
	files := &Collector{Directory: t.TempDir()}
	setup := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Applications: StoreApp("memory") + EdrApp(files.Directory, `edr_max_file_secs="0.05"`)}
	g := Program.Start(t, nil, "--config", setup.Write(t))
	g.AwaitReady(t)
	// With a limit on the size of files, the kernel cuts a write short as it does on a full disk.
	limit := func(size string) { Run(t, "", Need(t, "prlimit"), "--pid", fmt.Sprint(g.PID()), "--fsize="+size+":") }
	limit("200")
	g.Call("ChargeAmount", Payment(Subscriber, "1", "a")).Want(t, 200)
	Eventually(t, "both sources are stalled", func() bool { return g.Metric("tollbridge_edr_stalled") == 2 })
	g.Call("ChargeAmount", Payment(Subscriber, "2", "b")).Want(t, 503)
	g.Get(g.AdminURL+"health").Want(t, 200, "the files of EDR cannot be written")
	limit("unlimited")
	Eventually(t, "calls are taken again", func() bool { return g.Call("ChargeAmount", Payment(Subscriber, "2", "b")).Status == 200 })
	Eventually(t, "both payments are collected", func() bool {
		files.Collect(t)
		return len(files.Records) == 2 && g.Metric("tollbridge_edr_stalled") == 0
	})
	g.Signal(syscall.SIGTERM)
	Equal(t, g.Wait(t), 0)
	events, err := filepath.Glob(files.Directory + "/n2svcd_*.edr")
	Must(t, err)
	Contains(t, ReadFile(t, events[0]), "receipt.reference=a|", "receipt.reference=b|", "NUM_EDRS=2|")
	Equal(t, spellLedger(t, ledger), "debit 1, debit 2")
}

func TestCheckNamesAStreamThatIsWrong(t *testing.T) {
	for attributes, want := range map[string]string{
		`from="01.12.2026"`: "neither a day", `form="2026-12-01"`: `unknown attribute "form"`, `edr_max_file_secs="0"`: "is not a time",
		`/><stream key="payments"`: "two streams", `/><stream key="Payments"`: "Only the stream of the history", `/><stream key="../a"`: "up to 64 letters",
		`/><stream key="a" format="xml"`: "not edr, csv or json",
	} {
		dir := t.TempDir() + "/edr"
		Contains(t, Tollbridge(t, "", 1, "check", "--config", Setup{Applications: EdrApp(dir, attributes)}.Write(t)), "n2svcd.xml:", want)
		_, err := os.Stat(dir)
		Equal(t, os.IsNotExist(err), true)
	}
}

func TestATopUpInAVendorsFormIsPaidOnceAndReconciled(t *testing.T) {
	t.Parallel()
	port, ledger := Simulate(t, map[string]string{Subscriber: "1"})
	g := serveExample(t, "topup", port)
	for range 2 {
		g.Call("TopUp", Payment(Subscriber, "20", "bank-1")).Want(t, 200)
	}
	g.Call("QueryBalance", "<msisdn>"+Subscriber+"</msisdn>").Want(t, 200, "21.00")
	Equal(t, spellPayments(PaymentsOf(t, g.Client)), "bank-1 topup 20.00 20.00 EUR done result; ")
	file := Files{"ocs.jsonl": ledger.String()}.Write(t, t.TempDir()) + "/ocs.jsonl"
	Contains(t, manage(t, g.Client, 0, "payments", "reconcile", file, "--from", "yesterday", "--to", "2100-01-01", "--json"), `"matches":1`)
}
