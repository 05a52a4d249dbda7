package storecopy

import (
	"strings"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestPostgreSQL(t *testing.T) {
	server := StartPostgres(t)
	database := func(name string) string {
		server.SQL(t, "CREATE DATABASE "+name)
		return strings.TrimSuffix(server.URL, "postgres") + name
	}

	t.Run("there and back", func(t *testing.T) {
		timer := store.Change{Key: store.Timer.Key("t"), New: []byte{0, '\\', 255}, Due: time.Now()}
		file, first, back := write(t, newFile(t), paid("a"), paid("b"), timer), database("first"), newFile(t)
		// This is how it is reached through a pooler.
		second := database("second") + "?default_query_exec_mode=exec"
		interrupt(t, first, file)
		wantClosedToGateways(t, first)
		mustCopy(t, first, file)
		Equal(t, rowsOf(t, first), rowsOf(t, file))
		mustCopy(t, second, first)
		mustCopy(t, back, second)
		Equal(t, rowsOf(t, back), rowsOf(t, file))
		const rounded = "SELECT group_concat(hex(id) || quote(round((expires - unixepoch() * 1000) / 6e5)) || quote(due) || hex(value) ORDER BY id) FROM tollbridge_records"
		Equal(t, query(t, back, rounded), query(t, file, rounded))
		Contains(t, run(t.Context(), nil, first, file), "holds a finished copy")
	})

	t.Run("an amount that it spells otherwise", func(t *testing.T) {
		settled := paid("a")
		settled.Payments[0].Moved = "02.50"
		to := database("respelt")
		mustCopy(t, to, write(t, newFile(t), settled))
		Contains(t, rowsOf(t, to), "Moved:2.50 ")
	})

	t.Run("a database that no release has used", func(t *testing.T) {
		unused := database("unused")
		for range 2 {
			Contains(t, run(t.Context(), nil, newFile(t), unused), "source 1: there is no store here", "search_path")
		}
	})

	t.Run("a running gateway", func(t *testing.T) {
		from := database("running")
		use(t, from, func(b store.Backend) {
			beat := func(name string) {
				_, _, err := b.Swap(t.Context(), store.Change{Key: store.Watch.Key(name), New: []byte("1")})
				Must(t, err)
			}
			beat("first")
			meanwhile := hooks{"waiting up to 40s, to see that no gateway runs on source 1": func() { beat("second") }}
			Contains(t, run(t.Context(), meanwhile, newFile(t), from), "source 1 is in use")
		})
	})
}
