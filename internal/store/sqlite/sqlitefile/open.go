// Package sqlitefile opens SQLite files with the gateway's settings. It knows nothing of the tables.
package sqlitefile

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"time"

	"github.com/ncruces/go-sqlite3" // in pure Go
	sqlitedriver "github.com/ncruces/go-sqlite3/driver"
)

const (
	// The image has no folder for temporary files.
	commonSettings = "mode=rw&vfs=" + filesName + "&_pragma=temp_store(MEMORY)"
	// Each commit is synced. A checkpoint comes every 32 MB of log, which lets many changes to one page share its write.
	storeSettings = commonSettings + "&_txlock=immediate&_pragma=busy_timeout(1000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)" +
		"&_pragma=wal_autocheckpoint(8000)&_pragma=journal_size_limit(67108864)"
	copySettings = commonSettings + "&_pragma=busy_timeout(5000)"
)

func address(path, settings string) string {
	return (&url.URL{Scheme: "file", Path: path, RawQuery: settings}).String()
}

// OpenPool opens a file that exists, and turns its write-ahead log on.
func OpenPool(ctx context.Context, path string) (*sql.DB, error) {
	const tries = 10
	inner, err := new(sqlitedriver.SQLite).OpenConnector(address(path, storeSettings))
	if err != nil {
		return nil, err
	}
	db := sql.OpenDB(roomyConnector{inner})
	// Of several processes that turn a new file's log on at once, SQLite refuses all but one without waiting.
	for range tries {
		err = db.PingContext(ctx)
		if !errors.Is(err, sqlite3.BUSY) {
			break
		}
		time.Sleep(20 * time.Millisecond)
	}
	if err != nil {
		return nil, errors.Join(plain(err), db.Close())
	}
	return db, nil
}

// plain drops the driver's "invalid _pragma", which it says of any file that it cannot open.
func plain(err error) error {
	if cause, ok := errors.AsType[*sqlite3.Error](err); ok {
		return cause
	}
	return err
}

const copyInto = "VACUUM INTO ?"

// Copy writes one snapshot to an empty file. SQLite's backup API would start again at every write of a gateway.
func Copy(ctx context.Context, source, target string) error {
	return Amend(ctx, source, copyInto, target)
}

// Amend runs one statement on a file, and leaves its settings as they are.
func Amend(ctx context.Context, path, statement string, args ...any) error {
	c, err := connect(ctx, address(path, copySettings))
	if err != nil {
		return err
	}
	c.raw.SetInterrupt(ctx)
	_, err = c.Exec(statement, args...)
	return errors.Join(err, c.Close())
}

// IsFull reports whether a write failed for lack of room.
func IsFull(err error) bool { return errors.Is(err, sqlite3.FULL) }
