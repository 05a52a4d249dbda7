package store

import (
	"os"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestLogThatWentWithNoGatewayToRescueItRaisesTheAlarm(t *testing.T) {
	dir, killed := t.TempDir(), t.TempDir()
	r := startReplica(t, "sqlite:"+dir+"/db")
	_, err := database(t, r.backend).Exec("PRAGMA wal_checkpoint(TRUNCATE)")
	Must(t, err)
	Must(t, r.write())
	Equal(t, afterKill(t, dir+"/db").halt(), "<nil>")

	Must(t, os.CopyFS(killed, os.DirFS(dir)))
	Must(t, os.Remove(killed+"/db-wal"))
	restarted := newReplica(t, open(t, "sqlite:db", killed))
	Must(t, restarted.write())
	Contains(t, restarted.halt(), "went back in time")

	_, err = ClearAlarm(t.Context(), open(t, "sqlite:db", killed))
	Must(t, err)
	Equal(t, restarted.shows(RolledBack), false)
	Equal(t, afterKill(t, killed+"/db").halt(), "<nil>")
}

func TestRestoreIntoTheOpenFileHaltsEveryProcessAtItsNextWrite(t *testing.T) {
	shell, dir := Need(t, "sqlite3"), t.TempDir()
	idle, busy := startReplica(t, "sqlite:"+dir+"/db"), startReplica(t, "sqlite:"+dir+"/db")
	Run(t, dir, shell, "db", "VACUUM INTO 'copy'")
	Must(t, busy.write())
	Run(t, dir, shell, "db", ".restore copy")
	for _, r := range []replica{idle, busy} {
		Must(t, r.write())
		Contains(t, r.halt(), "went back in time")
	}
}
