package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/tollbridge/tollbridge/internal/sqlitefile"
)

var errNotSQLite = errors.New("only a sqlite: store can be copied this way; use pg_dump for PostgreSQL")

// Backup copies a SQLite store, which may be in use, to a new private file. That file appears only when it is whole.
func (l Location) Backup(ctx context.Context, target string) error {
	path, isSQLite := strings.CutPrefix(l.URL, "sqlite:")
	if !isSQLite {
		return errNotSQLite
	}
	source, err := filepath.Abs(resolve(l.Dir, path))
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
	partial, err := os.CreateTemp(filepath.Dir(target), filepath.Base(target)+".partial-*")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", target, err)
	}
	defer func() { _ = os.Remove(partial.Name()) }() // it has gone if all went well
	err = sqlitefile.Copy(ctx, source, partial.Name())
	if err := errors.Join(err, partial.Sync(), partial.Close()); err != nil {
		return fmt.Errorf("cannot copy %s to %s: %w", source, target, err)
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
