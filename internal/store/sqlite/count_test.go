package sqlite

import (
	"os"
	"testing"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestLogThatWentWithNoGatewayToRescueItRaisesTheAlarm(t *testing.T) {
	dir, killed := t.TempDir(), t.TempDir()
	r := startReplica(t, "sqlite:"+dir+"/db")
	_, err := storetest.Database(t, r.Backend()).Exec("PRAGMA wal_checkpoint(TRUNCATE)")
	Must(t, err)
	Must(t, r.Write())
	Equal(t, afterKill(t, dir+"/db").WhyHalted(), "<nil>")

	Must(t, os.CopyFS(killed, os.DirFS(dir)))
	Must(t, os.Remove(killed+"/db-wal"))
	restarted := storetest.NewReplica(t, open(t, "sqlite:db", killed))
	Must(t, restarted.Write())
	Contains(t, restarted.WhyHalted(), "went back in time")

	_, err = store.ClearAlarm(t.Context(), open(t, "sqlite:db", killed))
	Must(t, err)
	Equal(t, restarted.Shows(store.RolledBack), false)
	Equal(t, afterKill(t, killed+"/db").WhyHalted(), "<nil>")
}

func TestRestoreIntoTheOpenFileHaltsEveryProcessAtItsNextWrite(t *testing.T) {
	shell, dir := Need(t, "sqlite3"), t.TempDir()
	idle, busy := startReplica(t, "sqlite:"+dir+"/db"), startReplica(t, "sqlite:"+dir+"/db")
	Run(t, dir, shell, "db", "VACUUM INTO 'copy'")
	Must(t, busy.Write())
	Run(t, dir, shell, "db", ".restore copy")
	for _, r := range []storetest.Replica{idle, busy} {
		Must(t, r.Write())
		Contains(t, r.WhyHalted(), "went back in time")
	}
}
