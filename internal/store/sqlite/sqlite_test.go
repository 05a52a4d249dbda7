package sqlite

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func open(t *testing.T, url, dir string) store.Backend {
	t.Helper()
	backend, err := Open(strings.TrimPrefix(url, "sqlite:"), store.Location{Dir: dir})
	Must(t, err)
	t.Cleanup(func() { Must(t, backend.Close()) })
	return backend
}

func startReplica(t *testing.T, url string) storetest.Replica {
	r := storetest.NewReplica(t, open(t, url, ""))
	r.AwaitUp()
	return r
}

func TestContract(t *testing.T) {
	storetest.KeepsTheContract(t, func(t *testing.T) store.Backend { return open(t, "sqlite:new folder/#1%.db", t.TempDir()) })
}

func TestSchema(t *testing.T) {
	storetest.KeepsItsSchema(t, func(t *testing.T) func() store.Backend {
		dir := t.TempDir()
		return func() store.Backend { return open(t, "sqlite:db", dir) }
	})
}

func TestWaitingWritesShareOneSyncedCommit(t *testing.T) {
	backend := open(t, "sqlite:db", t.TempDir())
	file, err := backend.(*Backend).file.file(t.Context())
	Must(t, err)
	synchronous, err := file.writer.conn.Pragma("synchronous")
	Must(t, err)
	Equal(t, synchronous[0], 2) // FULL

	var commits atomic.Int32
	release := make(chan struct{})
	file.writer.check = func() error { commits.Add(1); <-release; return nil }
	var writers sync.WaitGroup
	write := func() {
		Equal(t, storetest.Contract{Backend: backend}.Set(t, store.Change{Key: storetest.NewKey()}, "", "v"), "ok")
	}
	writers.Go(write)
	Eventually(t, "the first commit has begun", func() bool { return commits.Load() == 1 })
	for range 50 {
		writers.Go(write)
	}
	Eventually(t, "the others wait", func() bool { return file.writer.jobs.Waiting() == 50 })
	close(release)
	writers.Wait()
	Equal(t, commits.Load(), 2)
}

func TestWriteWhoseCommitFailsIsToldSo(t *testing.T) {
	backend := open(t, "sqlite:db", t.TempDir())
	file, err := backend.(*Backend).file.file(t.Context())
	Must(t, err)
	// The driver enforces foreign keys. A deferred one lets a statement succeed and its commit fail.
	_, err = file.db.Exec(`CREATE TABLE parent (id INTEGER PRIMARY KEY);
		CREATE TABLE child (id INTEGER REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
		CREATE TRIGGER spoil AFTER INSERT ON tollbridge_records WHEN NEW.value = CAST('bad' AS BLOB) BEGIN INSERT INTO child VALUES (1); END`)
	Must(t, err)
	_, _, err = backend.Swap(t.Context(), store.Change{Key: storetest.NewKey(), New: []byte("bad")})
	Contains(t, fmt.Sprint(err), "FOREIGN KEY")
	Equal(t, storetest.Contract{Backend: backend}.Set(t, store.Change{Key: storetest.NewKey()}, "", "good"), "ok")
	Equal(t, storetest.Count(t, backend, "tollbridge_records"), 1)
}

func TestRecordsThatShrankLieCloseOnSQLite(t *testing.T) {
	const calls, atOnce, running, finished = 640, 64, 1400, 500
	backend := open(t, "sqlite:db", t.TempDir())
	large, small := strings.Repeat("l", running), strings.Repeat("s", finished)
	call := func() {
		c, key := storetest.Contract{Backend: backend}, storetest.NewKey()
		Equal(t, c.Set(t, store.Change{Key: key, Due: time.Now()}, "", large), "ok")
		Equal(t, c.Set(t, store.Change{Key: key, TTL: time.Hour}, large, small), "ok")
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
	Must(t, storetest.Database(t, backend).QueryRow(used).Scan(&bytes))
	if bytes/calls > finished*3/2 {
		t.Errorf("a record of %d bytes takes %d", finished, bytes/calls)
	}
}

func TestReadsDoNotWaitForAWriteOnSQLite(t *testing.T) {
	backend, key := open(t, "sqlite:db", t.TempDir()), storetest.NewKey()
	Equal(t, storetest.Contract{Backend: backend}.Set(t, store.Change{Key: key}, "", "old"), "ok")
	file, err := backend.(*Backend).file.file(t.Context())
	Must(t, err)
	stuck, release := make(chan struct{}), make(chan struct{})
	file.writer.check = func() error { close(stuck); <-release; return nil }
	var writer sync.WaitGroup
	writer.Go(func() {
		Equal(t, storetest.Contract{Backend: backend}.Set(t, store.Change{Key: key}, "old", "new"), "ok")
	})
	<-stuck
	value, err := backend.Get(t.Context(), key)
	Equal(t, fmt.Sprint(string(value), err), "old<nil>")
	close(release)
	writer.Wait()
	value, err = backend.Get(t.Context(), key)
	Equal(t, fmt.Sprint(string(value), err), "new<nil>")
}

func TestStoreIsDownIfOnlyTheProbeFits(t *testing.T) {
	r := startReplica(t, "sqlite:"+t.TempDir()+"/db")
	_, err := storetest.Database(t, r.Backend()).Exec(`CREATE TRIGGER refuse BEFORE INSERT ON tollbridge_records WHEN NEW.space = 1 BEGIN SELECT RAISE(ABORT, 'no room'); END`)
	Must(t, err)
	for range 3 {
		Contains(t, fmt.Sprint(r.Write()), "no room")
	}
	r.Check()
	Contains(t, r.WriteTrouble(), "no room")
}
