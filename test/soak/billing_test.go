//go:build soak

package soak

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/clock"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	// slow is the subscriber whose answers come late.
	slow        = "15555550145"
	subscribers = 2050
)

// payOrRefund gives back, now and then, a part of what its subscriber has paid before.
func (p *pair) payOrRefund(i int) {
	who, operation := partners[i%2], "ChargeAmount"
	amount := amountOf(i % 5000)
	who.subscriber = fmt.Sprint(1 + i%subscribers)
	if i%997 == 0 {
		who.subscriber = slow
	} else if i%51 == 50 {
		operation, amount = "RefundAmount", "0.35"
	}
	arguments := Payment(who.subscriber, amount, fmt.Sprint(who.name, "-", i))
	if operation == "RefundAmount" {
		arguments += fmt.Sprintf("<chargeReference>%s-%d</chargeReference>", who.name, i-subscribers)
	}
	for try := 0; try < 4 && p.t.Context().Err() == nil && claimOf(p.at(i/2+try).Call(operation, arguments, Basic(who.name+":p")...)) == noReply; try++ {
		time.Sleep(50 * time.Millisecond)
	}
}

func TestFilesStatementsAndTheLedgerAgreeThroughKills(t *testing.T) {
	const payments, kills = 200_000, 20
	flags := []string{"--late", "2ms", "--late", slow + "=2500ms", "--account", slow + "=1000000"}
	for i := range subscribers {
		flags = append(flags, "--account", fmt.Sprint(1+i, "=1000000"))
	}
	files := &Collector{Directory: t.TempDir()}
	p := newPair(t, Setup{
		Files: Example(t), SoapConfig: `<users><user name="shop" password="p"/><user name="portal" password="p"/></users>`,
		Applications: StoreApp(StartPostgres(t).URL) + EdrApp(files.Directory, `edr_max_file_edrs="1000" edr_max_file_secs="0.2"`),
	}, flags...)

	var finished atomic.Int64
	var callers sync.WaitGroup
	began := time.Now()
	callers.Go(func() {
		Parallel(80, payments, func(i int) {
			p.payOrRefund(i)
			finished.Add(1)
		})
	})
	for p.kills < kills || finished.Load() < payments {
		if files.Collect(t); p.kills < kills && int(finished.Load()) > (p.kills+1)*payments/(kills+1) {
			p.kill()
		}
		time.Sleep(20 * time.Millisecond)
	}
	callers.Wait()
	time.Sleep(untilLeasesEnd)

	// The operator gives back every other late payment in the OCS.
	reversed := map[string]bool{}
	settled := p.settle(func(o admin.Outcome, made *ocs.Entry) string {
		if made == nil || made.Subscriber != slow || !strings.ContainsAny(o.Key[len(o.Key)-1:], "01234") || o.Refunded != "" {
			return ""
		}
		reversed[made.SessionID] = true
		return `{"reversed": true}`
	})
	time.Sleep(5 * time.Second)
	files.Collect(t)

	inLedger, inFiles := sums{}, sums{}
	for _, e := range p.entries() {
		if !reversed[e.SessionID] {
			user, _, _ := strings.Cut(e.Reference, "-")
			inLedger.add(map[string]string{"refund": "-"}[e.Action]+e.Amount, user, e.SessionID)
		}
	}
	events := map[string]int{}
	for _, r := range files.Records {
		inFiles.add(r["amount"], r["user"], r["session_id"])
		events[r["event"]]++
		events[r["event"]+r["id"]]++
		Equal(t, events[r["event"]+r["id"]], 1)
	}
	for key, sum := range inFiles {
		Equal(t, sum.Cmp(cmp.Or(inLedger[key], new(big.Rat))), 0)
	}
	Equal(t, events["PAYMENT"], len(p.entries()))
	Equal(t, events["CORRECTION"], len(reversed))
	var statement admin.Statement
	Must(t, json.Unmarshal([]byte(p.at(1).Get(p.at(1).AdminURL+"api/payments/statement?month="+files.Records[0]["month"]).Body), &statement))
	for _, line := range statement.Lines {
		Equal(t, line.Net+" "+line.InDoubt, inLedger[line.User].FloatString(2)+" 0.00")
	}
	Equal(t, len(statement.Lines) == 2 && len(reversed) > 0, true)
	t.Logf("%s: %d payments in %d files, %d kills, %d outcomes settled, %d of them reversed; %+v",
		time.Since(began).Round(time.Second), events["PAYMENT"], files.Files, p.kills, settled, len(reversed), statement.Lines)
}

type sums map[string]*big.Rat

func (s sums) add(amount string, keys ...string) {
	value, _ := new(big.Rat).SetString(amount)
	for _, key := range keys {
		s[key] = new(big.Rat).Add(cmp.Or(s[key], new(big.Rat)), value)
	}
}

// BenchmarkFiveMillionRows has each subscriber's ten rows, and all 5 million, within one month.
func BenchmarkFiveMillionRows(b *testing.B) {
	for _, kind := range []string{"sqlite", "postgres"} {
		b.Run(kind, func(b *testing.B) {
			port := ServePeer(b, func(link *Link, m *codec.Message) { link.Send(Answer(m, Result(2001))) })
			start := func(applications string) *Instance {
				g := binary.Start(b, nil, "--config", Setup{Files: Example(b), Logic: Params{"edr_enabled": "no"}, Diameter: Params{"remote_port": port}, Applications: applications}.Write(b))
				g.AwaitReady(b)
				return g
			}
			month := clock.StartOfMonth(time.Now().UTC(), 0)
			url := fillHistory(b, kind, month, time.Since(month)/historyRows, func(url string) { start(StoreApp(url)).Kill() })
			plain, capped := start(StoreApp(url)), start(LimitedStore(url, `<limit currency="EUR" max_amount="10" per_day="500" per_month="1000"/>`))
			began := time.Now()
			plain.HTTP.Timeout = 10 * time.Minute
			plain.Get(plain.AdminURL+"api/payments/statement?month="+month.Format("2006-01")).Want(b, 200, `"gross": "7500000.00"`)
			b.ReportMetric(time.Since(began).Seconds(), "statement-s")
			compareCharges(b, map[string]*Instance{"plain": plain, "limits": capped})
		})
	}
}

// compareCharges gives the medians of rounds that take turns, and checks every receipt.
func compareCharges(b *testing.B, gateways map[string]*Instance) {
	const rounds, count = 7, 4000
	rates, times := map[string][]float64{}, map[string][]float64{}
	for range rounds {
		for name, g := range gateways {
			began, used := time.Now(), g.Metric("process_cpu_seconds_total")
			Parallel(64, count, func(int) {
				g.Call("ChargeAmount", Payment(fmt.Sprint(15550000000+rand.N(historySubscribers)), "1.50", fmt.Sprint(rand.Uint64()))).Want(b, 200)
			})
			rates[name] = append(rates[name], count/time.Since(began).Seconds())
			times[name] = append(times[name], (g.Metric("process_cpu_seconds_total")-used)*1e6/count)
		}
	}
	for name := range gateways {
		b.ReportMetric(slices.Sorted(slices.Values(rates[name]))[rounds/2], name+"-charges/s")
		b.ReportMetric(slices.Sorted(slices.Values(times[name]))[rounds/2], name+"-µs")
	}
}
