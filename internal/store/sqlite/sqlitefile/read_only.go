package sqlitefile

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	sqlitedriver "github.com/ncruces/go-sqlite3/driver"
)

const readOnlySettings = "mode=ro&vfs=" + filesName + "&_pragma=temp_store(MEMORY)&_pragma=busy_timeout(5000)"

// OpenReadOnly opens a file that exists, and changes neither it nor its log. wasOpen says that another connection has it open.
//
// A file with no log is read with no locks, since a reader would make a log that it cannot remove. To see what is written later, open it again.
func OpenReadOnly(ctx context.Context, path string) (_ *sql.DB, wasOpen bool, _ error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, false, err
	}
	wasOpen, err = isOpen(path)
	if err != nil {
		return nil, false, err
	}
	settings := readOnlySettings
	if _, err := os.Stat(path + "-wal"); errors.Is(err, fs.ErrNotExist) {
		settings += "&immutable=1"
	}
	inner, err := new(sqlitedriver.SQLite).OpenConnector(address(path, settings))
	if err != nil {
		return nil, false, err
	}
	db := sql.OpenDB(roomyConnector{inner})
	if err := db.PingContext(ctx); err != nil {
		return nil, false, errors.Join(plain(err), db.Close())
	}
	return db, wasOpen, nil
}

// isOpen looks for a lock. With a write-ahead log, each connection keeps one on the database for as long as it is open.
func isOpen(path string) (bool, error) {
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	wholeFile := syscall.Flock_t{Type: syscall.F_WRLCK}
	err = syscall.FcntlFlock(file.Fd(), syscall.F_GETLK, &wholeFile)
	return err == nil && wholeFile.Type != syscall.F_UNLCK, err
}
