package sqlite

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlite/sqlitefile"
)

var errNotSQLite = errors.New("only a sqlite: store can be copied this way; use pg_dump for PostgreSQL")

// Backup copies a SQLite store, which may be in use, to a new private file. That file appears only when it is whole.
// It holds an alarm, since a gateway that starts on it has forgotten the payments that came later.
func Backup(ctx context.Context, l store.Location, target string) error {
	path, isSQLite := strings.CutPrefix(l.URL, "sqlite:")
	if !isSQLite {
		return errNotSQLite
	}
	source, err := filepath.Abs(l.Resolve(path))
	if err != nil {
		return err
	}
	if _, err := os.Stat(source); err != nil {
		return fmt.Errorf("cannot read the store: %w", err)
	}
	target, err = filepath.Abs(target)
	if err != nil {
		return err
	}
	if _, err := os.Lstat(target); !errors.Is(err, fs.ErrNotExist) {
		return errors.Join(err, fmt.Errorf("%s already exists; remove it, or choose another name", target))
	}
	alarm := store.NewAlarm()
	alarm.IsBackup = true
	err = writeWhole(target, func(partial string) error {
		if err := sqlitefile.Copy(ctx, source, partial); err != nil {
			return err
		}
		return sqlitefile.Amend(ctx, partial, sqliteRaiseAlarm, store.AlarmKey.ID(), int64(store.Watch), alarm.Encode())
	})
	if err != nil {
		return fmt.Errorf("cannot copy %s to %s: %w", source, target, err)
	}
	return nil
}

// writeWhole has fill write an empty private file, which then gets a name that must be new.
func writeWhole(target string, fill func(partial string) error) error {
	partial, err := os.CreateTemp(filepath.Dir(target), filepath.Base(target)+".partial-*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(partial.Name()) }() // it has gone if all went well
	if err := errors.Join(fill(partial.Name()), partial.Sync(), partial.Close()); err != nil {
		return err
	}
	return moveToNewName(partial.Name(), target)
}

// moveToNewName claims the name first, since a rename would replace a file that has appeared meanwhile.
func moveToNewName(from, to string) error {
	claim, err := os.OpenFile(to, os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err := errors.Join(claim.Close(), os.Rename(from, to)); err != nil {
		return err
	}
	folder, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
