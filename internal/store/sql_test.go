package store

import (
	"database/sql"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func onBothEngines(t *testing.T, test func(t *testing.T, url string)) {
	t.Run("sqlite", func(t *testing.T) { t.Parallel(); test(t, "sqlite:"+filepath.Join(t.TempDir(), "db")) })
	t.Run("postgres", func(t *testing.T) { t.Parallel(); test(t, StartPostgres(t).URL) })
}

func database(t *testing.T, backend Backend) *sql.DB {
	db, err := backend.(engine).reader(t.Context())
	Must(t, err)
	return db
}

func count(t *testing.T, backend Backend, table string) (n int) {
	Must(t, database(t, backend).QueryRow("SELECT count(*) FROM "+table).Scan(&n))
	return n
}

func TestReplicasThatStartTogetherMigrateOnce(t *testing.T) {
	onBothEngines(t, func(t *testing.T, url string) {
		var replicas sync.WaitGroup
		for range 6 {
			c := contract{open(t, url, "")}
			replicas.Go(func() { Equal(t, c.swap(t, Change{Key: newKey()}, "", "v"), "ok") })
		}
		replicas.Wait()
		backend := open(t, url, "")
		Equal(t, count(t, backend, "tollbridge_records"), 6)
		Equal(t, count(t, backend, "tollbridge_schema"), len(migrations()))
	})
}

func TestLaterSchemaIsUsedOnlyIfItSaysSo(t *testing.T) {
	onBothEngines(t, func(t *testing.T, url string) {
		db := database(t, open(t, url, ""))
		for _, c := range [][2]string{{"(98, 1)", "<nil>"}, {"(99, 99)", "later release"}} {
			_, err := db.Exec("INSERT INTO tollbridge_schema VALUES " + c[0])
			Must(t, err)
			_, err = open(t, url, "").Get(t.Context(), newKey())
			Contains(t, fmt.Sprint(err), c[1])
		}
	})
}

func TestSweepRemovesOnlyWhatHasExpired(t *testing.T) {
	onBothEngines(t, func(t *testing.T, url string) {
		c := contract{open(t, url, "")}
		c.swap(t, Change{Key: newKey()}, "", "for good")
		c.swap(t, Change{Key: newKey(), TTL: time.Hour}, "", "for an hour")
		var writers sync.WaitGroup
		for range sweepRows + 50 {
			writers.Go(func() { c.swap(t, Change{Key: newKey(), TTL: time.Millisecond}, "", "brief") })
		}
		writers.Wait()
		time.Sleep(5 * time.Millisecond)
		for _, want := range []string{"true <nil> 52", "false <nil> 2"} {
			more, err := c.Sweep(t.Context())
			Equal(t, fmt.Sprint(more, err, count(t, c.Backend, "tollbridge_records")), want)
		}
	})
}

func TestWaitingWritesShareOneSyncedCommit(t *testing.T) {
	backend := open(t, "sqlite:db", t.TempDir())
	file, err := backend.(*sqliteStore).file.file(t.Context())
	Must(t, err)
	synchronous, err := file.writer.conn.Pragma("synchronous")
	Must(t, err)
	Equal(t, synchronous[0], 2) // FULL

	var commits atomic.Int32
	release := make(chan struct{})
	file.writer.check = func() error { commits.Add(1); <-release; return nil }
	var writers sync.WaitGroup
	write := func() { Equal(t, contract{backend}.swap(t, Change{Key: newKey()}, "", "v"), "ok") }
	writers.Go(write)
	Eventually(t, "the first commit has begun", func() bool { return commits.Load() == 1 })
	for range 50 {
		writers.Go(write)
	}
	Eventually(t, "the others wait", func() bool { return len(file.writer.jobs.waiting) == 50 })
	close(release)
	writers.Wait()
	Equal(t, commits.Load(), 2)
}

func TestWriteWhoseCommitFailsIsToldSo(t *testing.T) {
	backend := open(t, "sqlite:db", t.TempDir())
	file, err := backend.(*sqliteStore).file.file(t.Context())
	Must(t, err)
	// The driver enforces foreign keys. A deferred one lets a statement succeed and its commit fail.
	_, err = file.db.Exec(`CREATE TABLE parent (id INTEGER PRIMARY KEY);
		CREATE TABLE child (id INTEGER REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
		CREATE TRIGGER spoil AFTER INSERT ON tollbridge_records WHEN NEW.value = CAST('bad' AS BLOB) BEGIN INSERT INTO child VALUES (1); END`)
	Must(t, err)
	_, _, err = backend.Swap(t.Context(), Change{Key: newKey(), New: []byte("bad")})
	Contains(t, fmt.Sprint(err), "FOREIGN KEY")
	Equal(t, contract{backend}.swap(t, Change{Key: newKey()}, "", "good"), "ok")
	Equal(t, count(t, backend, "tollbridge_records"), 1)
}

func TestRecordsThatShrankLieCloseOnSQLite(t *testing.T) {
	const calls, atOnce, running, finished = 640, 64, 1400, 500
	backend := open(t, "sqlite:db", t.TempDir())
	large, small := strings.Repeat("l", running), strings.Repeat("s", finished)
	call := func() {
		c, key := contract{backend}, newKey()
		Equal(t, c.swap(t, Change{Key: key, Due: time.Now()}, "", large), "ok")
		Equal(t, c.swap(t, Change{Key: key, TTL: time.Hour}, large, small), "ok")
		stored, err := backend.Get(t.Context(), key)
		Equal(t, fmt.Sprint(string(stored), err), small+"<nil>")
	}
	for range calls / atOnce {
		var callers sync.WaitGroup
		for range atOnce {
			callers.Go(call)
		}
		callers.Wait()
	}
	var bytes int
	const used = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
	Must(t, database(t, backend).QueryRow(used).Scan(&bytes))
	if bytes/calls > finished*3/2 {
		t.Errorf("a record of %d bytes takes %d", finished, bytes/calls)
	}
}

func TestReadsDoNotWaitForAWriteOnSQLite(t *testing.T) {
	backend, key := open(t, "sqlite:db", t.TempDir()), newKey()
	Equal(t, contract{backend}.swap(t, Change{Key: key}, "", "old"), "ok")
	file, err := backend.(*sqliteStore).file.file(t.Context())
	Must(t, err)
	stuck, release := make(chan struct{}), make(chan struct{})
	file.writer.check = func() error { close(stuck); <-release; return nil }
	var writer sync.WaitGroup
	writer.Go(func() { Equal(t, contract{backend}.swap(t, Change{Key: key}, "old", "new"), "ok") })
	<-stuck
	value, err := backend.Get(t.Context(), key)
	Equal(t, fmt.Sprint(string(value), err), "old<nil>")
	close(release)
	writer.Wait()
	value, err = backend.Get(t.Context(), key)
	Equal(t, fmt.Sprint(string(value), err), "new<nil>")
}
