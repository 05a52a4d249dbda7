package sqlitefile

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/ncruces/go-sqlite3"
	"github.com/ncruces/go-sqlite3/vfs"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// disk lies under a connection's logFile.
type disk struct {
	vfs.File
	actions []string
	// failsAt is which of the next writes and syncs fails, from 1. A write that fails gets half way.
	failsAt int
	onSync  func()
}

var errDisk = errors.New("the disk has failed")

func (d *disk) fails(action string) bool {
	d.actions = append(d.actions, action)
	d.failsAt--
	return d.failsAt == 0
}

func (d *disk) WriteAt(data []byte, offset int64) (int, error) {
	if d.fails("write") {
		n, _ := d.File.WriteAt(data[:len(data)/2], offset)
		return n, errDisk
	}
	return d.File.WriteAt(data, offset)
}

func (d *disk) Sync(vfs.SyncFlag) error {
	if d.fails("sync") {
		return errDisk
	}
	d.onSync()
	return nil
}

func diskOf(t *testing.T, c *Conn) *disk {
	text(t, c, "SELECT count(*) FROM t")
	file, err := c.raw.FileControl("main", sqlite3.FCNTL_JOURNAL_POINTER)
	Must(t, err)
	log := file.(*logFile)
	d := &disk{File: log.File, onSync: func() {}}
	log.File = d
	return d
}

func insertPages(t *testing.T, c *Conn) error {
	exec(t, c, "BEGIN IMMEDIATE")
	exec(t, c, "INSERT INTO t (value) VALUES (zeroblob(100000))")
	return c.Commit()
}

func TestACommitIsOneWriteAndOneSyncBeforeAnyoneSeesIt(t *testing.T) {
	path := newFile(t)
	reader, writer := newConn(t, path), newConn(t, path)
	Must(t, insertPages(t, writer)) // the first also writes the log's header
	d := diskOf(t, writer)
	d.onSync = func() { Equal(t, text(t, reader, "SELECT count(*) FROM t"), "1") }
	Must(t, insertPages(t, writer))
	Equal(t, fmt.Sprint(d.actions), "[write sync]")
	Equal(t, text(t, reader, "SELECT count(*) FROM t"), "2")
}

func TestACommitThatDoesNotSyncIsAnError(t *testing.T) {
	c := newConn(t, newFile(t))
	Must(t, insertPages(t, c))
	_, err := c.Pragma("synchronous = OFF")
	Must(t, err)
	Equal(t, errors.Is(insertPages(t, c), errNotSynced), true)
}

// rows is what table t should hold: each value is one letter, many times.
type rows map[int]string

func (r rows) String() string {
	var all []string
	for _, id := range slices.Sorted(maps.Keys(r)) {
		all = append(all, fmt.Sprint(id, " ", r[id]))
	}
	return strings.Join(all, ",")
}

func contents(t *testing.T, c *Conn) string {
	Equal(t, text(t, c, "PRAGMA integrity_check"), "ok")
	return text(t, c, "SELECT group_concat(id || ' ' || length(value) || unhex(replace(hex(value), hex(substr(value, 1, 1)), '')) || substr(value, 1, 1)) FROM t")
}

// afterAPowerCut opens a copy that has only what was synced.
func afterAPowerCut(t *testing.T, path string, syncedLog []byte) string {
	copied := filepath.Join(t.TempDir(), "db")
	Must(t, os.WriteFile(copied, []byte(ReadFile(t, path)), 0o600))
	Must(t, os.WriteFile(copied+"-wal", syncedLog, 0o600))
	return contents(t, newConn(t, copied))
}

// change makes one transaction, which fails if the disk does, and sometimes for no reason.
func change(c *Conn, random *rand.Rand, next rows) error {
	if _, err := c.Exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	for range 1 + random.IntN(8) {
		id, size, letter := random.IntN(6), 1+random.IntN(20000), byte('a'+random.IntN(9))
		if _, err := c.Exec("REPLACE INTO t VALUES (?1, ?2)", id, bytes.Repeat([]byte{letter}, size)); err != nil {
			return err
		}
		next[id] = fmt.Sprintf("%d%c", size, letter)
	}
	if random.IntN(5) == 0 {
		return errDisk
	}
	return c.Commit()
}

// The caches are so small that pages go to the log before their commit, and are then written again. The log starts over often.
func TestTwoWritersKeepEveryCommitThroughDiskFailures(t *testing.T) {
	path, random := newFile(t), rand.New(rand.NewPCG(1, 2))
	writers := []*Conn{newConn(t, path), newConn(t, path)}
	var disks []*disk
	var syncedLog []byte
	for _, c := range writers {
		for _, pragma := range []string{"cache_size = 15", "wal_autocheckpoint = 100"} {
			_, err := c.Pragma(pragma)
			Must(t, err)
		}
		d := diskOf(t, c)
		d.onSync = func() { syncedLog = []byte(ReadFile(t, path+"-wal")) }
		disks = append(disks, d)
	}
	committed, outcomes := rows{}, map[bool]int{}
	for range Rounds(400) {
		turn := random.IntN(2)
		disks[turn].failsAt = random.IntN(2) * random.IntN(12)
		next := maps.Clone(committed)
		err := change(writers[turn], random, next)
		disks[turn].failsAt = 0
		outcomes[err == nil]++
		if err == nil {
			committed = next
			Equal(t, afterAPowerCut(t, path, syncedLog), committed.String())
		} else {
			_, _ = writers[turn].Exec("ROLLBACK")
		}
		Equal(t, contents(t, writers[1-turn]), committed.String())
	}
	Equal(t, outcomes[true] > 10 && outcomes[false] > 10, true)
}
