package transfer

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	"github.com/tollbridge/tollbridge/internal/store/postgres"
	"github.com/tollbridge/tollbridge/internal/store/sqlite"
	"github.com/tollbridge/tollbridge/internal/store/sqlite/sqlitefile"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// paymentsSince is the version of the schema that added the history.
const paymentsSince = 2

// ErrNoStore is for a file that is missing, and for a database that no release has used.
var ErrNoStore = errors.New("there is no store here")

// Source is a SQLite or PostgreSQL store of any release, which is only read: it is neither made nor migrated.
type Source struct {
	// Records leaves out the space Watch, which is about this store and means nothing in another.
	Records, Watch *Table[Record]
	Rows           *Table[Row]
	// IsHalfCopied says that a copy into this store has begun, and has not ended.
	IsHalfCopied bool

	db         *sql.DB
	isPostgres bool
	// path is that of a file.
	path string
	// wasOpen says that another connection had the file open, just before ours.
	wasOpen bool
	// ahead is how far the store's clock is ahead of ours.
	ahead time.Duration
	close func() error
}

// OpenSource connects at once.
func OpenSource(ctx context.Context, l store.Location) (*Source, error) {
	backend, err := backends.Open(l)
	if err != nil {
		return nil, err
	}
	s := &Source{}
	switch b := backend.(type) {
	case *sqlite.Backend:
		err = s.openFile(ctx, b.Path())
	case *postgres.Backend:
		err = s.connect(ctx, b)
	default:
		err = errors.New("a store in memory cannot be copied")
	}
	if err == nil {
		err = s.inspect(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *Source) openFile(ctx context.Context, path string) (err error) {
	s.db, s.wasOpen, err = sqlitefile.OpenReadOnly(ctx, path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: %s does not exist", ErrNoStore, path)
	} else if err != nil {
		return err
	}
	s.close = s.db.Close
	s.path = path
	return s.needTables(ctx, "SELECT count(*) > 0 FROM sqlite_schema WHERE name = 'tollbridge_schema'", "the file has no table tollbridge_schema")
}

func (s *Source) connect(ctx context.Context, server *postgres.Backend) error {
	s.db = server.Unmigrated()
	s.db.SetMaxOpenConns(1) // so that any other connection is another program's
	s.isPostgres = true
	s.close = server.Close
	return s.needTables(ctx, "SELECT to_regclass('tollbridge_schema') IS NOT NULL", "the database has no table tollbridge_schema in its search_path")
}

// Company says whether other programs use a store.
type Company int

// The answers.
const (
	Alone Company = iota
	Accompanied
	// Unsure is for a server that has other clients. They may be gateways, or anything else.
	Unsure
)

// Company answers for a file as of its opening, since from then on it has our own lock.
func (s *Source) Company(ctx context.Context) (Company, error) {
	if s.wasOpen {
		return Accompanied, nil
	} else if !s.isPostgres {
		return Alone, nil
	}
	const countClients = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND usesysid IS NOT NULL"
	var clients int
	if err := s.db.QueryRowContext(ctx, countClients).Scan(&clients); err != nil || clients > 1 {
		return Unsure, err
	}
	return Alone, nil
}

func (s *Source) needTables(ctx context.Context, query, otherwise string) error {
	var hasTables bool
	if err := s.db.QueryRowContext(ctx, query).Scan(&hasTables); err != nil || hasTables {
		return err
	}
	return fmt.Errorf("%w: %s", ErrNoStore, otherwise)
}

// inspect reads the schema's version and the clock, and sets the tables up for those.
func (s *Source) inspect(ctx context.Context) error {
	version, err := sqlstore.SchemaVersion(ctx, s.db.QueryRowContext(ctx, sqlstore.VersionQuery))
	s.IsHalfCopied = errors.Is(err, sqlstore.ErrHalfCopied)
	if err != nil && !s.IsHalfCopied {
		return err
	}
	// A gateway may be able to use a later schema. A copy would leave out what that has added.
	if version > len(sqlstore.Migrations()) {
		return fmt.Errorf("%w: its schema has version %d", sqlstore.ErrNewerSchema, version)
	}
	if err := s.readClock(ctx); err != nil {
		return err
	}
	s.Records = s.recordsWhere(fmt.Sprintf("space <> %d", store.Watch))
	s.Watch = s.recordsWhere(s.inSpace(store.Watch))
	if version >= paymentsSince {
		if err := s.checkSpelling(ctx); err != nil {
			return err
		}
		s.Rows = &Table[Row]{
			db: s.db, isPostgres: s.isPostgres, query: "SELECT " + rowColumnsOf(version) + " FROM tollbridge_payments WHERE true",
			scan: scanRow, idOf: func(id string) any { return id },
		}
	}
	return nil
}

func (s *Source) checkSpelling(ctx context.Context) error {
	if !s.isPostgres {
		return nil
	}
	needs, err := postgres.NeedsRespelling(ctx, s.db)
	if needs {
		return errors.New("the database is not in UTF-8, and its text is as an earlier release wrote it; start this release on it once, and then copy it")
	}
	return err
}

func (s *Source) readClock(ctx context.Context) error {
	if !s.isPostgres {
		return nil
	}
	var milliseconds int64
	err := s.db.QueryRowContext(ctx, "SELECT "+postgres.Now).Scan(&milliseconds)
	s.ahead = time.Until(time.UnixMilli(milliseconds))
	return err
}

// inSpace goes by the first byte of the id, which has an index.
func (s *Source) inSpace(space store.Space) string {
	if s.isPostgres {
		return fmt.Sprintf("id > decode('%02x', 'hex') AND id < decode('%02x', 'hex')", byte(space), byte(space+1))
	}
	return fmt.Sprintf("id > x'%02x' AND id < x'%02x'", byte(space), byte(space+1))
}

func (s *Source) recordsWhere(condition string) *Table[Record] {
	return &Table[Record]{
		db: s.db, isPostgres: s.isPostgres, query: "SELECT " + recordColumns + " FROM tollbridge_records WHERE " + condition,
		scan: func(rows *sql.Rows) (Record, error) { return scanRecord(rows, s.ahead) }, idOf: func(id string) any { return []byte(id) },
	}
}

// Alarm gives the store's alarm, or the one that a gateway would raise since the file has lost commits. It gives nil for a whole store.
func (s *Source) Alarm(ctx context.Context) (*store.Alarm, error) {
	alarm, count := Record{Key: store.AlarmKey}, Record{Key: sqlite.CountKey}
	found, err := s.Watch.Find(ctx, []Record{alarm, count})
	if saved, isThere := found[alarm.ID()]; isThere || err != nil || s.isPostgres {
		return saved.Alarm(), err
	}
	if hasLost, err := sqlite.HasLostCommits(s.path, found[count.ID()].Value); !hasLost {
		return nil, err
	}
	return store.NewAlarm(), nil
}

// HasServed reports whether the store has any row, or any record of a call.
func (s *Source) HasServed(ctx context.Context) (hasServed bool, _ error) {
	query := "SELECT " + hasRecords
	if s.Rows != nil {
		query += " OR " + hasRows
	}
	err := s.db.QueryRowContext(ctx, query).Scan(&hasServed)
	return hasServed, err
}

var hasRecords = fmt.Sprintf("EXISTS (SELECT 1 FROM tollbridge_records WHERE space <> %d)", store.Watch)

const hasRows = "EXISTS (SELECT 1 FROM tollbridge_payments)"

// Close ends the connection.
func (s *Source) Close() error {
	if s.close == nil {
		return nil
	}
	return s.close()
}
