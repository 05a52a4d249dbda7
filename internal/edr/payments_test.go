package edr

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestWhatARowAddsToTheStream(t *testing.T) {
	for want, p := range map[string]store.Payment{
		"PAYMENT 1.50":                   {Action: "debit", State: store.PaymentDone, Moved: "1.50"},
		"PAYMENT -1.50":                  {Action: "refund", State: store.PaymentDone, Moved: "1.50"},
		"PAYMENT -0.005":                 {Action: "topup", State: store.PaymentDone, Moved: "0.005"},
		"PAYMENT":                        {Action: "debit", State: store.PaymentDone},
		"PAYMENT 2.00; CORRECTION -1.50": {Action: "charge", State: store.PaymentReversed, Moved: "2.00", Kept: "0.50"},
		"CORRECTION -2.00":               {Action: "debit", State: store.PaymentReversed, Moved: "2.00", Billed: "2.00"},
		"CORRECTION 2.00":                {Action: "refund", State: store.PaymentRefused, Moved: "0", Billed: "2.00"},
		"CORRECTION -0.50":               {Action: "debit", State: store.PaymentDone, Moved: "1.50", Billed: "2"},
		"CORRECTION 3":                   {Action: "debit", State: store.PaymentDone, Moved: "3", Billed: "?"},
		"CORRECTION 4":                   {Action: "debit", State: store.PaymentDone, Moved: "4", Billed: "0"},
		"":                               {Action: "debit", State: store.PaymentDone, Moved: "1.50", Billed: "1.5"},
	} {
		var got []string
		for _, e := range entriesOf(&p) {
			got = append(got, strings.TrimSpace(e.event+" "+e.amount(&p)))
		}
		Equal(t, strings.Join(got, "; "), want)
	}
}

type books struct {
	*testing.T
	store *store.Store
	rows  int
}

func newBooks(t *testing.T) *books {
	backend, err := backends.Open(store.Location{URL: store.Memory, MemoryBytes: 1 << 20})
	Must(t, err)
	return &books{T: t, store: store.New("Store", backend, quiet, prometheus.NewRegistry())}
}

func (b *books) pay(count int) {
	for range count {
		b.rows++
		_, _, err := b.store.Swap(store.Change{Key: storetest.NewKey(), New: []byte("call"), Payments: []store.Payment{storetest.Paid(fmt.Sprint("k", b.rows), b.rows)}})
		Must(b, err)
	}
}

func (b *books) replica(dir string, format Format) *Payments {
	options := PaymentsOptions{
		Stream: Stream{Key: PaymentsKey, Directory: dir, MaxRecords: 2, MaxAge: time.Hour, Format: format},
		From:   storetest.Paid("", 2).Time, Store: b.store, Zone: func() *time.Location { return time.FixedZone("", 3600) },
	}
	p := NewPayments("EDR", options, quiet, prometheus.NewRegistry())
	Must(b, p.Open())
	return p
}

func (b *books) drain(p *Payments) (err error) {
	for more := true; more; {
		more, err = p.Step(b.Context())
	}
	return err
}

func TestEachFormatHasTheSameFields(t *testing.T) {
	for format, want := range map[Format]string{
		EDR:  ">PAYMENT|VERSION=1|FILE=1|EVENT=PAYMENT|ID=0mk1443eok2|TIME=2026-01-05T13:02:00.000+01:00|MONTH=2026-01|USER=shop|ACTION=debit|AMOUNT=1.50|CURRENCY=EUR|",
		CSV:  "1,1,PAYMENT,0mk1443eok2,2026-01-05T13:02:00.000+01:00,2026-01,shop,debit,1.50,EUR,15555550142,Charge,k2,s;k2,0,done,,,,\n",
		JSON: `{"version":"1","file":"1","event":"PAYMENT","id":"0mk1443eok2","time":"2026-01-05T13:02:00.000+01:00","month":"2026-01","user":"shop","action":"debit","amount":"1.50",`,
	} {
		b, dir := newBooks(t), t.TempDir()
		b.pay(4)
		Must(t, b.drain(b.replica(dir, format)))
		names, contents := collect(t, dir)
		Equal(t, len(names), 1) // the first is before the stream's start, and the last waits for its file to be due
		Contains(t, names[0], "payments_0000000001_")
		Contains(t, contents[0], strings.ReplaceAll(want, "0mk1443eok2", storetest.Paid("k2", 2).ID))
	}
}

func TestAnotherReplicaFinishesAFileOnlyInTheSharedFolder(t *testing.T) {
	b, dir := newBooks(t), t.TempDir()
	b.pay(5)
	killed := b.replica(dir, CSV)
	state, err := killed.load()
	Must(t, errors.Join(err, killed.checkFolder(state), killed.begin(state)))
	Contains(t, fmt.Sprint(b.drain(b.replica(t.TempDir(), CSV))), "all replicas must share that one")
	Must(t, b.drain(b.replica(dir, CSV)))
	names, contents := collect(t, dir)
	Equal(t, len(names), 2)
	// The first replica was only slow.
	Equal(t, killed.finish(state), errOutraced)
	Must(t, b.drain(killed))
	names, _ = collect(t, dir)
	Equal(t, len(names), 0)
	Equal(t, strings.Count(strings.Join(contents, ""), "PAYMENT"), 4)
}

func TestAFolderThatWasReplacedStopsTheStreamButANewPathMovesIt(t *testing.T) {
	b, dir, moved := newBooks(t), t.TempDir(), t.TempDir()
	b.pay(3)
	Must(t, b.drain(b.replica(dir, CSV)))
	Must(t, os.RemoveAll(dir))
	b.pay(2)
	Contains(t, fmt.Sprint(b.drain(b.replica(dir, CSV))), "is not the folder that the stream has used")
	Must(t, b.drain(b.replica(moved, CSV)))
	names, _ := collect(t, moved)
	Contains(t, names[0], "payments_0000000002_")
}
