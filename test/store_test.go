package test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestCheckAndTestCreateNoDatabase(t *testing.T) {
	dir := Starter(t, nil)
	Tollbridge(t, dir, 0, "check")
	Tollbridge(t, dir, 0, "test")
	_, err := os.Stat(filepath.Join(dir, "data"))
	Equal(t, errors.Is(err, fs.ErrNotExist), true)
	serveProject(t, dir)
	info, err := os.Stat(filepath.Join(dir, "data/tollbridge.db"))
	Must(t, err)
	Equal(t, info.Mode().Perm(), 0o600)
}

func TestSQLiteWorksUnderALimitOnAddressSpace(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux enforces the limit")
	}
	t.Parallel()
	// Each of the C library's arenas takes address space too, and their number grows with the machine's cores.
	limited := filepath.Join(t.TempDir(), "limited")
	script := fmt.Sprintf("ulimit -v 4000000\nMALLOC_ARENA_MAX=2 exec '%s' \"$@\"\n", Program)
	Must(t, os.WriteFile(limited, []byte(script), 0o644))
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	env := []string{"SOAP_PORT=0", "ADMIN_PORT=0", "OCS_PORT=" + port}
	g := Binary("sh").Start(t, env, limited, "--config", filepath.Join(Starter(t, nil), "n2svcd.xml"))
	g.AwaitReady(t)
	g.Call("ChargeAmount", Payment(Subscriber, "1.25", "limited")).Want(t, 200, "1.25")
	Equal(t, len(Ledger(t, ledger.String())), 1)
}

// survives shows that an outage gives 503 before any debit, and that all is well after it.
func survives(t *testing.T, g Client, ledger *Output, begin, end func()) {
	t.Helper()
	charge := func(reference string) Response { return g.Call("ChargeAmount", Payment(Subscriber, "1", reference)) }
	before := charge("before").Want(t, 200)
	begin()
	for range 3 {
		charge("during").Want(t, 503, "was not run")
	}
	Equal(t, len(Ledger(t, ledger.String())), 1)
	Equal(t, g.Ready() && g.Metric("tollbridge_store_errors_total") >= 3, true)
	Equal(t, g.Metric("tollbridge_replay_lost_claims_total"), 0)
	end()
	Eventually(t, "charges work again", func() bool { return charge("during").Status == 200 })
	Equal(t, charge("before").Body, before.Body)
	Equal(t, len(Ledger(t, ledger.String())), 2)
}

func onStore(t *testing.T, url string) (Setup, *Output) {
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	return Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Applications: StoreApp(url)}, ledger
}

func TestStoreOutages(t *testing.T) {
	t.Run("the disk is full", func(t *testing.T) {
		setup, ledger := onStore(t, "sqlite:db")
		prlimit, g := Need(t, "prlimit"), Program.Start(t, nil, "--config", setup.Write(t))
		g.AwaitReady(t)
		limit := func(size string) func() {
			return func() { Run(t, "", prlimit, "--pid", fmt.Sprint(g.PID()), "--fsize="+size+":") }
		}
		survives(t, g.Client, ledger, limit("1"), limit("unlimited"))
	})
	t.Run("the file is moved away", func(t *testing.T) {
		setup, ledger := onStore(t, "sqlite:data/db")
		g := setup.Start(t)
		move := func(from, to string) func() {
			return func() { Must(t, os.Rename(filepath.Join(g.Dir, from), filepath.Join(g.Dir, to))) }
		}
		survives(t, g.Client, ledger, move("data", "gone"), move("gone", "data"))
		Contains(t, g.Log.String(), "was removed or replaced")
	})
	t.Run("PostgreSQL crashes", func(t *testing.T) {
		server := StartPostgres(t)
		setup, ledger := onStore(t, server.URL)
		survives(t, setup.Start(t).Client, ledger, func() { server.Crash(t) }, func() { server.Restart(t) })
	})
}

func TestStoreThatFailsJustBeforeTheSendGives503(t *testing.T) {
	server := StartPostgres(t)
	setup, ledger := onStore(t, server.URL)
	setup.Files["scripts/Slow.lua"] = `return require("n2.n2svcd").handler(function(args)
		require("n2.n2svcd").notice("claimed") require("n2.n2svcd").wait(1)
		return require("charging").pay("DIRECT_DEBITING", args) end, { replay_key = "reference" })`
	g, response := setup.Start(t), make(chan Response)
	go func() { response <- g.Call("Slow", Payment(Subscriber, "1", "r")) }()
	g.Log.Await(t, "claimed")
	server.Crash(t)
	(<-response).Want(t, 503)
	Equal(t, ledger.String(), "")
}

func TestGatewayWhoseStoreIsUnusableIsNeverReady(t *testing.T) {
	for name, url := range map[string]func(*testing.T) string{
		"password authentication failed": func(t *testing.T) string { return strings.Replace(StartPostgres(t).URL, "p%40ss", "hunter2", 1) },
		"read only":                      func(t *testing.T) string { return StartPostgres(t).StartAsyncStandby(t).URL },
		"not a database":                 func(*testing.T) string { return "sqlite:lib/charging.lua" },
	} {
		t.Run(name, func(t *testing.T) {
			setup, _ := onStore(t, url(t))
			g := setup.Launch(t)
			g.AwaitLinks(t, 1)
			g.Log.Await(t, name)
			g.Get(g.AdminURL+"readyz").Want(t, 503, "the store of Store")
			Equal(t, g.Metric("tollbridge_store_up"), 0)
			Lacks(t, g.Log.String(), "hunter2")
		})
	}
}

func TestStoresThatCouldLoseKeysAreRefused(t *testing.T) {
	const copyCommand = "tollbridge store copy --from"
	withParameter := func(name, value string) string {
		return strings.Replace(StoreApp("sqlite:db"), "</parameters>", fmt.Sprintf(`<parameter name=%q value=%q/></parameters>`, name, value), 1)
	}
	for _, c := range []struct {
		Setup
		want string
	}{
		{Setup{Applications: StoreApp("redis://:hunter2@h")}, copyCommand},
		{Setup{Applications: StoreApp("valkey+cluster://h")}, copyCommand},
		{Setup{Soap: Params{"replay_store": "redis://:hunter2@h"}}, copyCommand},
		{Setup{Soap: Params{"replay_store": "sqlite:keys.db"}}, copyCommand},
		{Setup{Soap: Params{"replay_store": "memory"}}, "Remove this parameter"},
		{Setup{Soap: Params{"replay_memory_bytes": "1"}}, "Remove this parameter"},
		{Setup{Applications: withParameter("history_days", "0")}, "Write 1 or more"},
		{Setup{Applications: StoreApp("mysql://h")}, "url: expected"},
		{Setup{Applications: StoreApp("")}, "needs the parameter url"},
		{Setup{Applications: StoreApp("memory") + strings.Replace(StoreApp("memory"), `"Store"`, `"Other"`, 1)}, "only one StoreApp"},
		{Setup{Applications: strings.Replace(StoreApp("memory"), "StoreApp", "StorApp", 1)}, "did you mean StoreApp?"},
	} {
		for _, command := range []string{"check", "serve"} {
			refusal := Tollbridge(t, "", 1, command, "--config", c.Write(t))
			Contains(t, refusal, c.want)
			Lacks(t, refusal, "hunter2")
		}
	}
}

func TestKeyInDoubtOutlastsReplayTTL(t *testing.T) {
	t.Parallel()
	ocs := newSlowOCS(t)
	setup := ocs.impatient(t)
	setup.Soap, setup.Logic = Params{"replay_ttl": "0.1"}, Params{"script_timeout": "1"}
	g := setup.Start(t)
	ocs.timeOut(t, g.Client, "ChargeAmount", "doubt")
	ocs.answering(t, g.Client, "paid", Success())
	Eventually(t, "the later key has expired", func() bool { return g.Get(g.AdminURL+"api/replay?operation=ChargeAmount&key=paid").Status == 404 })
	g.Call("ChargeAmount", Payment(Subscriber, "2.50", "doubt")).Want(t, 500, UnknownOutcome)
	Equal(t, len(ocs.held), 0)
}
