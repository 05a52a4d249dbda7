package test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestRetryAfterARestartIsNotChargedAgainWithNoStoreApp(t *testing.T) {
	t.Parallel()
	stateDir := t.TempDir()
	for folder, env := range map[string][]string{"": nil, stateDir: {"STATE_DIRECTORY=" + stateDir}} {
		port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
		path := Setup{Files: Example(t), Diameter: Params{"remote_port": port}}.Write(t)
		var receipts []string
		for range 2 {
			g := Program.Start(t, env, "--config", path)
			g.AwaitReady(t)
			receipts = append(receipts, g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 200).Body)
			g.Kill()
		}
		Equal(t, receipts[1], receipts[0])
		Equal(t, len(Ledger(t, ledger.String())), 1)
		if folder == "" {
			folder = filepath.Join(filepath.Dir(path), "data")
		}
		_, err := os.Stat(filepath.Join(folder, "tollbridge.db"))
		Must(t, err)
	}
}

func TestKeyedScriptThatComesByAReloadGetsTheDefaultStore(t *testing.T) {
	RealTime(t)
	t.Parallel()
	port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
	path := Setup{Files: Files{"lib/charging.lua": Example(t)["lib/charging.lua"]}, Diameter: Params{"remote_port": port}}.Write(t)
	first := Program.Start(t, nil, "--config", path)
	first.AwaitReady(t)
	Files{"scripts/ChargeAmount.lua": Example(t)["scripts/ChargeAmount.lua"]}.Write(t, filepath.Dir(path))
	Eventually(t, "the charge is made", func() bool { return first.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Status == 200 })
	first.Kill()

	second := Program.Start(t, nil, "--config", path)
	second.AwaitReady(t)
	second.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 200)
	Equal(t, len(Ledger(t, ledger.String())), 1)
}

func TestGatewayThatStoresNothingMakesNoStore(t *testing.T) {
	g := Setup{Files: Files{"scripts/Op.lua": Script("return { said = 1 }")}}.Start(t)
	g.Call("Op", "").Want(t, 200)
	for _, page := range []string{"", "outcomes", "api/status", "api/outcomes"} {
		g.Get(g.AdminURL+page).Want(t, 200)
	}
	_, err := os.Stat(filepath.Join(g.Dir, "data/tollbridge.db"))
	Equal(t, errors.Is(err, fs.ErrNotExist), true)
}

func TestOnlyCallsThatNeedAStoreAreRefusedWithoutOne(t *testing.T) {
	t.Parallel()
	const several = "TOLLBRIDGE_SEVERAL_REPLICAS=1"
	for name, c := range map[string]struct{ env, applications, reason string }{
		"its folder cannot be made":     {"STATE_DIRECTORY=/dev/null/data", "", "not a directory"},
		"several replicas":              {several, "", "postgres://"},
		"several replicas, on a file":   {several, StoreApp("sqlite:db"), "postgres://"},
		"several replicas, with memory": {several, StoreApp("memory"), "postgres://"},
	} {
		t.Run(name, func(t *testing.T) {
			port, ledger := Simulate(t, map[string]string{Subscriber: "10"})
			setup := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Applications: c.applications}
			setup.Files["scripts/Raw.lua"] = RawScript(0, `asking("1")`)
			setup.Files["scripts/Count.lua"] = StateScript(`store.set("k", 1)`)
			g := Program.Start(t, []string{c.env}, "--config", setup.Write(t))
			g.AwaitLinks(t, 1)
			g.Call("ChargeAmount", Payment(Subscriber, "1", "r")).Want(t, 503)
			g.Call("Raw", "").Want(t, 503)
			g.Call("Count", "").Want(t, 503)
			g.Call("CheckBalance", "<msisdn>"+Subscriber+"</msisdn>").Want(t, 200)
			g.Await(t, c.reason)
			Equal(t, g.Ready(), false)
			Equal(t, ledger.String(), "")

			storesNothing := Setup{Files: Files{"scripts/Op.lua": Script("return { said = 1 }")}}
			g = Program.Start(t, []string{c.env}, "--config", storesNothing.Write(t))
			g.AwaitReady(t)
			g.Call("Op", "").Want(t, 200)
		})
	}
}
