//go:build soak

package soak

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestSizesOfABarringList(t *testing.T) {
	list := func(version int) string {
		random := rand.New(rand.NewPCG(uint64(version), 1))
		var text strings.Builder
		fmt.Fprintf(&text, "msisdn\r\n%d\r\n", version)
		for range 1_000_000 {
			fmt.Fprintf(&text, "%015d\r\n", random.Int64N(1e15))
		}
		return text.String()
	}
	config := Setup{Files: Files{"lib/barred.csv": list(0), "scripts/Op.lua": `
		local barred = require("tollbridge.data").load("barred.csv", { key = "msisdn", columns = { msisdn = "digits" } })
		` + Script(`return { barred = barred[args.n] ~= nil }`)}}.Write(t)
	g := startUnderCap(t, config)
	liveMegabytes := func() float64 {
		g.Get(g.AdminURL + "debug/pprof/heap?gc=1")
		g.Get(g.AdminURL + "debug/pprof/heap?gc=1")
		return g.Metric("go_memstats_heap_alloc_bytes") / (1 << 20)
	}
	first, start := liveMegabytes(), time.Now()
	for version := 1; version <= 10; version++ {
		path := filepath.Join(filepath.Dir(config), "lib/barred.csv")
		Must(t, os.WriteFile(path+".new", []byte(list(version)), 0o600))
		Must(t, os.Rename(path+".new", path))
		Eventually(t, "the list is reloaded", func() bool { return g.Call("Op", fmt.Sprint("<n>", version, "</n>")).Text("barred") == "true" })
	}
	last := liveMegabytes()
	t.Logf("%.0f MiB held at first, %.0f MiB after ten reloads, which took %.0f s", first, last, time.Since(start).Seconds())
	Equal(t, last < 1.5*first, true)
	reportPeak(t, g)
}

// charging calls the starter from a few callers. stop logs how that went, and fails the test if a charge did.
func charging(t *testing.T, g *Instance) (stop func()) {
	var count, failures, slowest atomic.Int64
	end := during(4, func() {
		start := time.Now()
		if g.Call("ChargeAmount", Payment("15555550142", "0.01", fmt.Sprint("r", count.Add(1)))).Status != http.StatusOK {
			failures.Add(1)
		}
		took := int64(time.Since(start))
		for before := slowest.Load(); took > before && !slowest.CompareAndSwap(before, took); {
			before = slowest.Load()
		}
	})
	return func() {
		end()
		t.Logf("%d charges meanwhile, %d failed; the slowest took %v", count.Load(), failures.Load(), time.Duration(slowest.Load()).Round(time.Millisecond))
		Equal(t, failures.Load(), 0)
	}
}

func TestSizesOfDeliveries(t *testing.T) {
	var isUp atomic.Bool
	var arrived sync.Map
	partner := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if size, _ := io.Copy(io.Discard, r.Body); !isUp.Load() {
			w.WriteHeader(http.StatusInternalServerError)
		} else if size == 1_000_000 {
			arrived.Store(r.Header.Get("Webhook-Id"), true)
		}
	}))
	defer partner.Close()
	port, _ := Simulate(t, map[string]string{"15555550142": "1000000.00"})
	files := Example(t)
	files["scripts/Op.lua"] = Script(`require("n2.n2svcd.rest_agent").deliver { content = string.rep("x", 1000000) }`)
	g := startUnderCap(t, Setup{Diameter: Params{"remote_port": port}, HTTPClient: Params{"remote_port": Port(partner.Listener)}, Files: files}.Write(t))
	g.AwaitReady(t)
	stop := charging(t, g)
	Parallel(4, 400, func(int) { g.Call("Op", "").Want(t, 200) })
	start := time.Now()
	listed := Run(t, "", string(binary), append([]string{"timers", "list"}, g.AdminFlags()...)...)
	t.Logf("timers list took %v", time.Since(start).Round(time.Millisecond))
	Equal(t, strings.Count(listed, "msg_") >= 400, true)

	isUp.Store(true)
	count := 0
	for end := time.Now().Add(3 * time.Minute); count < 400 && time.Now().Before(end); time.Sleep(time.Second) {
		count = 0
		for range arrived.Range {
			count++
		}
	}
	stop()
	Equal(t, count, 400)
	reportPeak(t, g)
}

func TestSizesOfAnErasure(t *testing.T) {
	for name, url := range map[string]string{"sqlite": "sqlite:" + filepath.Join(t.TempDir(), "store.db"), "postgres": StartPostgres(t).URL} {
		t.Run(name, func(t *testing.T) {
			backend, err := backends.Open(store.Location{URL: url})
			Must(t, err)
			for batch := range 300 {
				rows := make([]store.Payment, 500)
				for i := range rows {
					rows[i] = storetest.Paid(fmt.Sprintf("k%dx%d", batch, i), 0)
					rows[i].ID = store.PaymentID(time.Now(), rows[i].Key)
					rows[i].Subscriber = "15555550199"
				}
				_, err := backend.SwapAll(t.Context(), store.Change{Key: storetest.NewKey(), New: []byte("v"), Payments: rows})
				Must(t, err)
			}
			Must(t, backend.Close())

			port, _ := Simulate(t, map[string]string{"15555550142": "1000000.00"})
			g := binary.Start(t, nil, "--config", Setup{Diameter: Params{"remote_port": port}, Applications: StoreApp(url), Files: Example(t)}.Write(t))
			g.AwaitReady(t)
			stop, start := charging(t, g), time.Now()
			g.Do(http.MethodPost, g.AdminURL+"api/payments/erase", strings.NewReader(`{"subscriber": "15555550199"}`)).Want(t, 200, `"erased": 150000`)
			t.Logf("the erasure took %v", time.Since(start).Round(time.Millisecond))
			stop()
		})
	}
}
