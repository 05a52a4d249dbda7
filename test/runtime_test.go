package test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// heldPeer answers each request only when the test takes and calls its function.
func heldPeer(t *testing.T) (port string, held chan func()) {
	held = make(chan func(), 100)
	return ServePeer(t, func(link *Link, m *codec.Message) { held <- func() { link.Send(Answer(m, Result(2001))) } }), held
}

var debitFiles = Files{"scripts/Debit.lua": DiameterScript(`
	local answer = diameter.request("Credit-Control", {}, true)
	n2svcd.write_edr("DONE")
	return { result = answer.result_code }`)}

func TestReloadingUnderLoadFailsNoRequest(t *testing.T) {
	RealTime(t)
	version := func(n int) Files {
		return Files{
			"lib/util.lua":   fmt.Sprintf("return %d", n),
			"scripts/Op.lua": Script(fmt.Sprintf(`n2svcd.wait(0.001) return { script = %d, library = require "util" }`, n)),
		}
	}
	g := Setup{Files: version(0)}.Start(t)
	var done atomic.Bool
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			for calls := 0; calls < 100_000 && !done.Load() && !t.Failed(); calls++ {
				response := g.Call("Op", "").Want(t, 200)
				Equal(t, response.Text("script"), response.Text("library"))
			}
		})
	}
	defer callers.Wait()
	defer done.Store(true)
	for n := 1; n <= 3; n++ {
		Files{"scripts/Op.lua": "return ("}.Write(t, g.Dir)
		Eventually(t, "the broken edit is noticed", func() bool { return g.Metric("tollbridge_lua_load_errors") == 1 })
		version(n).Write(t, g.Dir)
		Eventually(t, "the new version serves", func() bool { return g.Call("Op", "").Text("script") == fmt.Sprint(n) })
	}
}

func TestRunawayIsAServerFault(t *testing.T) {
	g := Setup{Logic: Params{"script_timeout": "0.2"}, Files: Files{
		"scripts/Spin.lua": Script(`return pcall(function() while true do end end)`), "scripts/Fine.lua": Script(""),
	}}.Start(t)
	g.Call("Spin", "").Want(t, 500, "soap:Server", "timed out", "nothing was sent")
	g.Call("Fine", "").Want(t, 200)
	Contains(t, g.Log.String(), "Spin.lua:1: the script ran longer than script_timeout")
	Contains(t, g.Metrics(), `tollbridge_lua_executions_total{outcome="timeout",script="Spin"} 1`)
}

func TestOverloadIsRefusedAtOnce(t *testing.T) {
	port, held := heldPeer(t)
	g := Setup{Logic: Params{"max_concurrent": "1"}, Diameter: Params{"remote_port": port}, Files: debitFiles}.Start(t)
	first := make(chan Response)
	go func() { first <- g.Call("Debit", "") }()
	answer := <-held
	Equal(t, g.Call("Debit", "").Want(t, 503, "soap:Server").Header.Get("Retry-After"), "1")
	answer()
	(<-first).Want(t, 200)
	Contains(t, g.Metrics(), `tollbridge_soap_requests_total{operation="Debit",outcome="overload"} 1`)
}

func TestCallerThatHangsUpDoesNotStopItsScript(t *testing.T) {
	port, held := heldPeer(t)
	g := Setup{Diameter: Params{"remote_port": port}, Files: debitFiles}.Start(t)
	ctx, hangUp := context.WithCancel(t.Context())
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, g.URL, strings.NewReader(Envelope(SOAP11, "", "<Debit/>")))
	Must(t, err)
	var answer func()
	go func() { answer = <-held; hangUp() }()
	if response, err := g.HTTP.Do(request); err == nil {
		response.Body.Close()
		t.Fatal("the call was answered")
	}
	answer()
	g.Records.Await(t, "DONE")
}

func TestEventRecordsAreWholeUnderConcurrency(t *testing.T) {
	g := Setup{Logic: Params{"edr_file": "edr.jsonl"}, Files: Files{
		"scripts/Op.lua": Script(`n2svcd.write_edr("E", { n = args.n, padding = args.n:rep(5000) })`),
	}}.Start(t)
	Parallel(50, 300, func(i int) { g.Call("Op", fmt.Sprintf("<n>%d</n>", i)).Want(t, 200) })
	g.Stop()
	seen := map[string]bool{}
	for line := range strings.Lines(ReadFile(t, filepath.Join(g.Dir, "edr.jsonl"))) {
		var record struct{ Fields struct{ N, Padding string } }
		Must(t, json.Unmarshal([]byte(line), &record))
		Equal(t, record.Fields.Padding == strings.Repeat(record.Fields.N, 5000), true)
		seen[record.Fields.N] = true
	}
	Equal(t, len(seen), 300)
}
