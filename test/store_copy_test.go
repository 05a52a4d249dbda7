package test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/transfer"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestAGatewayServesFromACopyOnlyOnceItIsFinished(t *testing.T) {
	dir := t.TempDir()
	setup, ledger := onStore(t, "sqlite:"+filepath.Join(dir, "old.db"))
	charge := func(g *Gateway) Response { return g.Call("ChargeAmount", Payment(Subscriber, "1.50", "r")) }
	command := []string{"store", "copy", "--from", "sqlite:old.db", "--to", "sqlite:new/copy.db"}
	old := setup.Start(t)
	receipt := charge(old).Want(t, 200)
	Contains(t, Tollbridge(t, dir, 1, command...), "source 1 is in use")
	old.Stop()

	url := "sqlite:" + filepath.Join(dir, "new/copy.db")
	interrupted, err := transfer.OpenTarget(t.Context(), store.Location{URL: url}, false)
	Must(t, err)
	Must(t, interrupted.Close())
	setup.Applications = StoreApp(url)
	early := setup.Launch(t)
	early.AwaitLinks(t, 1)
	charge(early).Want(t, 503)
	early.Log.Await(t, "run tollbridge store copy again")
	Equal(t, early.Ready(), false)
	early.Stop()

	Contains(t, Tollbridge(t, dir, 0, command...), "copying the payments of source 1", "The copy is finished")
	Equal(t, charge(setup.Start(t)).Body, receipt.Body)
	Equal(t, len(Ledger(t, ledger.String())), 1)
}

func TestClearAlarmMakesNoStore(t *testing.T) {
	dir := filepath.Dir(Setup{}.Write(t))
	Contains(t, Tollbridge(t, dir, 1, "store", "clear-alarm"), "tollbridge.db does not exist", "environment variables")
	_, err := os.Stat(filepath.Join(dir, "data"))
	Equal(t, os.IsNotExist(err), true)
}
