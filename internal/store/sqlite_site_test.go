package store

import (
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// afterKill starts a replica on a copy of the folder as it is now.
func afterKill(t *testing.T, path string) replica {
	dir := t.TempDir()
	Must(t, os.CopyFS(dir, os.DirFS(filepath.Dir(path))))
	return startReplica(t, "sqlite:"+filepath.Join(dir, filepath.Base(path)))
}

// has counts the records that replica.write has made.
func (r replica) has() (records int) {
	Must(r.t, database(r.t, r.backend).QueryRow("SELECT count(*) FROM tollbridge_records WHERE space = 1").Scan(&records))
	return records
}

func (r replica) file() *openFile { return r.backend.(*sqliteStore).file.opened.Load() }

func (r replica) awaitRescue() {
	r.t.Helper()
	site := r.file().site
	Eventually(r.t, "the records are saved", func() bool { return site.isLogEmptied.Load() && site.isCopied.Load() == site.isDeleted() })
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
			replicas := []replica{startReplica(t, "sqlite:"+path), startReplica(t, "sqlite:"+path)}
			oldLog := ReadFile(t, path+"-wal")
			for _, r := range replicas {
				Must(t, r.write())
			}
			damage(t, path, oldLog)
			for _, r := range replicas {
				r.awaitRescue()
				Contains(t, fmt.Sprint(r.write()), "was removed or replaced", "restart the gateway")
			}
			restarted := afterKill(t, path)
			Equal(t, fmt.Sprint(restarted.has(), restarted.Halt()), "2 <nil>")
		})
	}
}

func TestWritesAreRefusedWithoutTheIndex(t *testing.T) {
	path := t.TempDir() + "/db"
	r := startReplica(t, "sqlite:"+path)
	Must(t, r.write())
	Must(t, os.Remove(path+"-shm"))
	Contains(t, fmt.Sprint(r.write()), "db-shm was removed or replaced")

	// The next process makes an index of its own. What it writes must outlive the first.
	Must(t, startReplica(t, "sqlite:"+path).write())
	Must(t, r.Close())
	Equal(t, afterKill(t, path).has(), 2)
}

func TestLogThatGoesDuringACommitFailsIt(t *testing.T) {
	path := t.TempDir() + "/db"
	r := startReplica(t, "sqlite:"+path)
	r.file().writer.check = func() error { return os.Remove(path + "-wal") }
	Contains(t, fmt.Sprint(r.write()), "was removed or replaced")
}

func TestNoAcknowledgedWriteIsLostUnderLoad(t *testing.T) {
	path := t.TempDir() + "/db"
	replicas := []replica{startReplica(t, "sqlite:"+path), startReplica(t, "sqlite:"+path)}
	acknowledged := make([][]Key, 8)
	var load sync.WaitGroup
	for i := range acknowledged {
		load.Go(func() {
			for r := replicas[i%2]; r.file().site.lastingLoss() == nil; {
				key := newKey()
				if _, _, err := r.Swap(Change{Key: key, New: []byte("v")}); err == nil {
					acknowledged[i] = append(acknowledged[i], key)
				}
			}
		})
	}
	Eventually(t, "writes flow", func() bool { return replicas[0].has() > 100 })
	Must(t, os.Remove(path+"-wal"))
	load.Wait()
	for _, r := range replicas {
		r.awaitRescue()
	}
	restarted := afterKill(t, path)
	for _, keys := range acknowledged {
		for _, key := range keys {
			Equal(t, contract{restarted.backend}.get(t, key), "v")
		}
	}
	Equal(t, restarted.halt(), "<nil>")
}

func TestReplacedDatabaseIsSavedBesideTheNewOne(t *testing.T) {
	path := t.TempDir() + "/db"
	r := startReplica(t, "sqlite:"+path)
	Must(t, r.write())
	Must(t, os.Rename(Files{"empty": ""}.Write(t, t.TempDir())+"/empty", path))
	r.awaitRescue()
	Contains(t, afterKill(t, path).halt(), "emptied or replaced")
	rescued, err := filepath.Glob(path + ".rescued-*")
	Must(t, err)
	Contains(t, fmt.Sprint(r.write()), rescued[0])
	Equal(t, afterKill(t, rescued[0]).has(), 1)
}
