package sqlitefile

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// newFile has a table t (id, value). Nothing holds it open.
func newFile(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "db")
	Must(t, os.WriteFile(path, nil, 0o600))
	db, err := OpenPool(t.Context(), path)
	Must(t, err)
	_, err = db.Exec("CREATE TABLE t (id INTEGER PRIMARY KEY, value BLOB)")
	Must(t, err)
	Must(t, db.Close())
	return path
}

func newConn(t *testing.T, path string) *Conn {
	c, err := Connect(t.Context(), path)
	Must(t, err)
	t.Cleanup(func() { Must(t, c.Close()) })
	return c
}

func exec(t *testing.T, c *Conn, statement string, args ...any) {
	t.Helper()
	_, err := c.Exec(statement, args...)
	Must(t, err)
}

func text(t *testing.T, c *Conn, query string, args ...any) string {
	t.Helper()
	value, err := c.Bytes(query, args...)
	Must(t, err)
	return string(value)
}

func TestArgumentsArriveAsTheyAre(t *testing.T) {
	c := newConn(t, newFile(t))
	values := []struct {
		arg    any
		quoted string
	}{
		{"a'é", "'a''é'"}, {nil, "NULL"}, {"", "''"}, {[]byte{0, 255}, "X'00FF'"}, {[]byte(nil), "NULL"}, {[]byte{}, "X''"}, {7, "7"},
		{int64(1<<63 - 1), "9223372036854775807"}, {sql.NullInt64{Int64: 1}, "NULL"}, {sql.NullInt64{Valid: true}, "0"},
	}
	// No value may be taken for the one before it.
	for _, first := range values {
		for _, second := range values {
			Equal(t, text(t, c, "SELECT quote(?1)", first.arg), first.quoted)
			Equal(t, text(t, c, "SELECT quote(?1)", second.arg), second.quoted)
		}
	}
	_, err := c.Bytes("SELECT quote(?1)")
	Contains(t, fmt.Sprint(err), "0 arguments for 1 parameters")
	_, err = c.Bytes("SELECT quote(?1)", 1.5)
	Contains(t, fmt.Sprint(err), "float64")
}

func TestBytesTellsAnEmptyValueFromNoneAndFromAFailure(t *testing.T) {
	c := newConn(t, newFile(t))
	exec(t, c, "INSERT INTO t VALUES (1, ?1)", []byte{})
	for id, isNil := range map[int]bool{1: false, 2: true} {
		value, err := c.Bytes("SELECT value FROM t WHERE id = ?1", id)
		Equal(t, fmt.Sprint(value == nil, err), fmt.Sprint(isNil, nil))
	}
	_, err := c.Bytes("SELECT json(?1)", "{")
	Contains(t, fmt.Sprint(err), "malformed JSON")
}

func TestNowIsReadAtEachRun(t *testing.T) {
	c := newConn(t, newFile(t))
	for range 2 {
		before := time.Now().UnixMilli()
		now, err := strconv.ParseInt(text(t, c, "SELECT "+Now+" + ?1", 0), 10, 64)
		Must(t, err)
		Equal(t, before <= now && now <= time.Now().UnixMilli(), true)
		Eventually(t, "the clock moves", func() bool { return time.Now().UnixMilli() > now })
	}
}

func TestTheLogHasTheDatabasesPermissionsAndOwner(t *testing.T) {
	for _, mode := range []os.FileMode{0o600, 0o660} {
		path, owner := newFile(t), os.Geteuid()
		Must(t, os.Chmod(path, mode))
		if owner == 0 && os.Chown(path, 1, 1) == nil {
			owner = 1
		}
		exec(t, newConn(t, path), "INSERT INTO t VALUES (1, 1)")
		for _, suffix := range []string{"-wal", "-shm"} {
			info, err := os.Stat(path + suffix)
			Must(t, err)
			Equal(t, fmt.Sprint(suffix, info.Mode(), info.Sys().(*syscall.Stat_t).Uid), fmt.Sprint(suffix, mode, owner))
		}
	}
}

func TestAStatementMayUseMoreMemoryThanTheDriversDefault(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes 300 MB")
	}
	const large = "SELECT octet_length(CAST(zeroblob(270000000) AS TEXT))"
	path := newFile(t)
	db, err := OpenPool(t.Context(), path)
	Must(t, err)
	var size int
	Must(t, db.QueryRow(large).Scan(&size))
	Must(t, db.Close())
	Equal(t, text(t, newConn(t, path), large), strconv.Itoa(size))
}
