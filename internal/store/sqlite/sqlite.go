// Package sqlite is the store in a file.
package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlite/sqlitefile"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

const sqliteReaders = 4

// engine is a database file. Several processes of one machine may share it.
type engine struct {
	path string
	// continuity is nil unless a Store uses the backend.
	continuity *store.Continuity

	mu     sync.Mutex
	opened atomic.Pointer[openFile]
	closed bool
}

type openFile struct {
	site    *site
	count   commitCount
	db      *sql.DB
	writer  *writer
	room    roomKeeper
	records *recordReader
}

// Open takes the path from the URL.
func Open(path string, l store.Location) (store.Backend, error) {
	if path == "" || path == ":memory:" || strings.Contains(path, "?") || strings.HasPrefix(path, "//") && !strings.HasPrefix(path, "///") {
		return nil, errors.New("write sqlite: and a file's path with no options, such as sqlite:data/tollbridge.db")
	}
	path, err := filepath.Abs(l.Resolve(path))
	file := &engine{path: path}
	s := &Backend{Tables: sqlstore.New(file), file: file}
	packRows(s.Tables)
	return s, err
}

// Backend lets reads share their work.
type Backend struct {
	*sqlstore.Tables
	file *engine
}

// Attach implements store.Watchful.
func (s *Backend) Attach(c *store.Continuity, _ *slog.Logger) store.Admission {
	s.file.continuity = c
	return nil
}

// Path is the file's.
func (s *Backend) Path() string { return s.file.path }

// Get implements store.Backend.
func (s *Backend) Get(ctx context.Context, key store.Key) ([]byte, error) {
	value, _, err := s.GetCall(ctx, key, store.CallName{})
	return value, err
}

// GetCall implements store.Backend.
func (s *Backend) GetCall(ctx context.Context, key store.Key, call store.CallName) ([]byte, bool, error) {
	f, err := s.file.file(ctx)
	if err != nil {
		return nil, false, err
	}
	if err := f.site.lastingLoss(); err != nil {
		return nil, false, err
	}
	result, err := f.records.reads.Do(ctx, sqlstore.Lookup{Key: key, Call: sqlstore.AsStored(call)})
	return result.Value, result.HasPaid, err
}

// Amounts are text, since SQLite's numbers are not exact.
var toSQLite = strings.NewReplacer("NOW", sqlitefile.Now, "BYTES", "BLOB", "SKIPLOCKED", "", "$", "?",
	"BYTEORDERED", "TEXT", "MOMENT", "TEXT", "DECIMAL", "TEXT", "CLUSTERED", "WITHOUT ROWID")

func (s *engine) Translate(statement string) string { return toSQLite.Replace(statement) }

func (s *engine) file(ctx context.Context) (*openFile, error) {
	if f := s.opened.Load(); f != nil {
		return f, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, sqlstore.ErrClosed
	}
	if s.opened.Load() == nil {
		f, err := s.open(ctx)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.path, err)
		}
		s.opened.Store(f)
	}
	return s.opened.Load(), nil
}

func (s *engine) open(ctx context.Context) (*openFile, error) {
	path, err := create(s.path)
	if err != nil {
		return nil, err
	}
	f := &openFile{room: roomKeeper{path: path}, count: commitCount{path: path + countSuffix, continuity: s.continuity}}
	f.db, err = sqlitefile.OpenPool(ctx, path)
	if err != nil {
		return nil, err
	}
	f.db.SetMaxOpenConns(sqliteReaders)
	f.db.SetMaxIdleConns(sqliteReaders)
	if err := sqlstore.Migrate(ctx, f.db, s); err != nil {
		return nil, errors.Join(err, f.db.Close())
	}
	writing, err := sqlitefile.Connect(ctx, path)
	if err != nil {
		return nil, errors.Join(err, f.db.Close())
	}
	reading, err := sqlitefile.Connect(ctx, path)
	if err != nil {
		return nil, errors.Join(err, writing.Close(), f.db.Close())
	}
	f.site, err = findSite(s.path, path)
	if err != nil {
		return nil, errors.Join(err, reading.Close(), writing.Close(), f.db.Close())
	}
	f.writer = newWriter(writing, f)
	f.records = newRecordReader(reading, f.writer)
	f.site.watch(f.writer, &f.count)
	return f, nil
}

// create makes the file private, since it holds responses. It gives the path without symbolic links, which is where SQLite keeps the log.
func create(path string) (string, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return "", err
	}
	if file, err := os.OpenFile(path, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		_ = file.Close() // nothing was written
	} else if !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

func (f *openFile) beforeBatch() error {
	if err := f.site.check(); err != nil {
		return err
	}
	return f.room.keep(f.writer.conn)
}

func (s *engine) Reader(ctx context.Context) (*sql.DB, error) {
	f, err := s.file(ctx)
	if err != nil {
		return nil, err
	}
	return f.db, f.site.lastingLoss()
}

func (s *engine) Write(ctx context.Context, statements ...sqlstore.Statement) (int64, error) {
	f, err := s.file(ctx)
	if err != nil {
		return 0, err
	}
	changed, err := f.writer.jobs.Do(ctx, statements)
	if isCrowdedOut(statements, err) {
		return f.deleteAlone(ctx, statements[0])
	}
	return changed, err
}

func (s *engine) Health(ctx context.Context) (health store.Health, _ error) {
	f, err := s.file(ctx)
	if err != nil {
		return health, err
	}
	if err := f.site.check(); err != nil {
		return health, err
	}
	const sizes = "SELECT page_count * page_size, freelist_count * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
	var unused int64
	if err := f.db.QueryRowContext(ctx, sizes).Scan(&health.Bytes, &unused); err != nil {
		return health, err
	}
	health.FreeBytes = f.room.left(health.Bytes, unused)
	return health, nil
}

func (s *engine) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.closed = true
	if f := s.opened.Swap(nil); f != nil {
		return f.close()
	}
	return nil
}

// close leaves the writer's connection to the end, since only the last one to close touches the log.
func (f *openFile) close() error {
	f.writer.jobs.Close()
	return errors.Join(f.records.close(), f.db.Close(), f.site.close(), f.writer.conn.Close())
}

// IndexUnbilled holds up all other writes while it builds the index.
func (s *engine) IndexUnbilled(ctx context.Context) error {
	_, err := s.Write(ctx, sqlstore.Statement{Text: "CREATE INDEX" + sqlstore.UnbilledIndex})
	return err
}
