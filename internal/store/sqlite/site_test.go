package sqlite

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// afterKill starts a replica on a copy of the folder as it is now.
func afterKill(t *testing.T, path string) storetest.Replica {
	dir := t.TempDir()
	Must(t, os.CopyFS(dir, os.DirFS(filepath.Dir(path))))
	return startReplica(t, "sqlite:"+filepath.Join(dir, filepath.Base(path)))
}

// has counts the records that replica.write has made.
func has(r storetest.Replica) (records int) {
	Must(r.T, storetest.Database(r.T, r.Backend()).QueryRow("SELECT count(*) FROM tollbridge_records WHERE space = 1").Scan(&records))
	return records
}

func fileOf(r storetest.Replica) *openFile { return r.Backend().(*Backend).file.opened.Load() }

func awaitRescue(r storetest.Replica) {
	r.T.Helper()
	site := fileOf(r).site
	Eventually(r.T, "the records are saved", func() bool { return site.isLogEmptied.Load() && site.isCopied.Load() == site.isDeleted() })
}

func TestIdleProcessesRescueWhatTheyAcknowledged(t *testing.T) {
	remove := func(suffixes ...string) func(*testing.T, string, string) {
		return func(t *testing.T, path, _ string) {
			for _, suffix := range suffixes {
				Must(t, os.Remove(path+suffix))
			}
		}
	}
	for name, damage := range map[string]func(t *testing.T, path, oldLog string){
		"the log":           remove("-wal"),
		"the log and index": remove("-shm", "-wal"),
		"the database":      remove(""),
		"an older log": func(t *testing.T, path, oldLog string) {
			Must(t, os.WriteFile(path+".old", []byte(oldLog), 0o600))
			Must(t, os.Rename(path+".old", path+"-wal"))
		},
		"the folder": func(t *testing.T, path, _ string) {
			Must(t, os.Rename(filepath.Dir(path), filepath.Dir(path)+".gone"))
			Must(t, os.RemoveAll(filepath.Dir(path)+".gone"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := t.TempDir() + "/data/db"
			replicas := []storetest.Replica{startReplica(t, "sqlite:"+path), startReplica(t, "sqlite:"+path)}
			oldLog := ReadFile(t, path+"-wal")
			for _, r := range replicas {
				Must(t, r.Write())
			}
			damage(t, path, oldLog)
			for _, r := range replicas {
				awaitRescue(r)
				Contains(t, fmt.Sprint(r.Write()), "was removed or replaced", "restart the gateway")
			}
			restarted := afterKill(t, path)
			Equal(t, fmt.Sprint(has(restarted), restarted.Halt()), "2 <nil>")
		})
	}
}

func TestWritesAreRefusedWithoutTheIndex(t *testing.T) {
	path := t.TempDir() + "/db"
	r := startReplica(t, "sqlite:"+path)
	Must(t, r.Write())
	Must(t, os.Remove(path+"-shm"))
	Contains(t, fmt.Sprint(r.Write()), "db-shm was removed or replaced")

	// The next process makes an index of its own. What it writes must outlive the first.
	Must(t, startReplica(t, "sqlite:"+path).Write())
	Must(t, r.Close())
	Equal(t, has(afterKill(t, path)), 2)
}

func TestLogThatGoesDuringACommitFailsIt(t *testing.T) {
	path := t.TempDir() + "/db"
	r := startReplica(t, "sqlite:"+path)
	fileOf(r).writer.check = func() error { return os.Remove(path + "-wal") }
	Contains(t, fmt.Sprint(r.Write()), "was removed or replaced")
}

func TestNoAcknowledgedWriteIsLostUnderLoad(t *testing.T) {
	path := t.TempDir() + "/db"
	replicas := []storetest.Replica{startReplica(t, "sqlite:"+path), startReplica(t, "sqlite:"+path)}
	acknowledged := make([][]store.Key, 8)
	var load sync.WaitGroup
	for i := range acknowledged {
		load.Go(func() {
			for r := replicas[i%2]; fileOf(r).site.lastingLoss() == nil; {
				key := storetest.NewKey()
				if _, _, err := r.Swap(store.Change{Key: key, New: []byte("v")}); err == nil {
					acknowledged[i] = append(acknowledged[i], key)
				}
			}
		})
	}
	Eventually(t, "writes flow", func() bool { return has(replicas[0]) > 100 })
	Must(t, os.Remove(path+"-wal"))
	load.Wait()
	for _, r := range replicas {
		awaitRescue(r)
	}
	restarted := afterKill(t, path)
	for _, keys := range acknowledged {
		for _, key := range keys {
			Equal(t, storetest.Contract{Backend: restarted.Backend()}.Value(t, key), "v")
		}
	}
	Equal(t, restarted.WhyHalted(), "<nil>")
}

func TestReplacedDatabaseIsSavedBesideTheNewOne(t *testing.T) {
	path := t.TempDir() + "/db"
	r := startReplica(t, "sqlite:"+path)
	Must(t, r.Write())
	Must(t, os.Rename(Files{"empty": ""}.Write(t, t.TempDir())+"/empty", path))
	awaitRescue(r)
	Contains(t, afterKill(t, path).WhyHalted(), "emptied or replaced")
	rescued, err := filepath.Glob(path + ".rescued-*")
	Must(t, err)
	Contains(t, fmt.Sprint(r.Write()), rescued[0])
	Equal(t, has(afterKill(t, rescued[0])), 1)
}
