package sqlite

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlite/sqlitefile"
)

// Each commit raises a count in the database, and then copies it to a small file beside it. The copy is never ahead, unless
// the database has lost commits: its log was removed, or it was restored or deleted. That shows even if no gateway ran meanwhile.
//
// The copy is not synced, and a failure to write it fails no commit. A copy that is behind can only miss a loss.

const countSuffix = "-count"

// CountKey has the count.
var CountKey = store.Watch.Key("count")

const (
	sqliteAddRecord  = "INSERT INTO tollbridge_records (id, space, value) VALUES (?1, ?2, ?3) ON CONFLICT (id) DO "
	sqliteRaiseAlarm = sqliteAddRecord + "NOTHING"
	sqlitePutCount   = sqliteAddRecord + "UPDATE SET value = excluded.value"
)

// commitCount belongs to the writer.
type commitCount struct {
	path string
	// continuity is nil for a command. That counts no commits, so a file that it has filled is still new.
	continuity *store.Continuity
	// committed is the highest count that this process has seen committed, and current that of the open transaction.
	committed, current int64
}

// encodeCount has a fixed length, so that the record and its copy are overwritten in place.
func encodeCount(count int64) []byte { return fmt.Appendf(nil, `{"version":1,"count":%19d}`, count) }

// decodeCount gives 0 for what it cannot read.
func decodeCount(value []byte) int64 {
	var record struct {
		Version int   `json:"version"`
		Count   int64 `json:"count"`
	}
	if json.Unmarshal(value, &record) != nil || record.Version != 1 {
		return 0
	}
	return record.Count
}

func (c *commitCount) readCopy() int64 {
	value, _ := os.ReadFile(c.path) // a new store has none
	return decodeCount(value)
}

func (c *commitCount) writeCopy() {
	file, err := os.OpenFile(c.path, os.O_WRONLY|os.O_CREATE, 0o600)
	if err != nil {
		return
	}
	_, _ = file.Write(encodeCount(c.committed))
	_ = file.Close()
}

// verify begins a transaction's work. If commits are missing, the alarm becomes part of that transaction.
func (c *commitCount) verify(conn *sqlitefile.Conn) error {
	value, err := conn.Bytes(sqliteGetRecord, CountKey.ID())
	if err != nil {
		return err
	}
	c.current = decodeCount(value)
	copied := c.readCopy()
	if copied > c.current {
		copied = c.readCopy() // another process may have been half-way through writing it
	}
	acknowledged := max(c.committed, copied)
	if c.current >= acknowledged {
		return nil
	}
	alarm := store.NewAlarm()
	if value == nil {
		alarm.Risk = store.Replaced
	}
	if _, err := conn.Exec(sqliteRaiseAlarm, store.AlarmKey.ID(), int64(store.Watch), alarm.Encode()); err != nil {
		return err
	}
	return c.put(conn, acknowledged+1)
}

func (c *commitCount) put(conn *sqlitefile.Conn, count int64) error {
	c.current = count
	_, err := conn.Exec(sqlitePutCount, CountKey.ID(), int64(store.Watch), encodeCount(count))
	return err
}

// commit ends the transaction. It counts if it has changed something that must not be forgotten.
func (c *commitCount) commit(conn *sqlitefile.Conn, counts bool) error {
	if c.continuity == nil {
		return conn.Commit()
	}
	if counts {
		if err := c.put(conn, c.current+1); err != nil {
			return err
		}
	}
	alarm, err := conn.Bytes(sqliteGetRecord, store.AlarmKey.ID())
	if err != nil {
		return err
	}
	if err := conn.Commit(); err != nil {
		return err
	}
	c.continuity.NoteAlarm(alarm)
	if c.current > c.committed {
		c.committed = c.current
		c.writeCopy()
	}
	return nil
}

// HasLostCommits compares the record under CountKey with the copy beside a database.
func HasLostCommits(path string, countRecord []byte) (bool, error) {
	path, err := filepath.EvalSymlinks(path)
	beside := commitCount{path: path + countSuffix}
	return err == nil && decodeCount(countRecord) < beside.readCopy(), err
}
