package sqlitefile

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/ncruces/go-sqlite3"
)

// Conn is one connection, for the statements that every call makes. It spares them the cost of database/sql.
// Only one goroutine may use it at a time.
type Conn struct {
	raw      *sqlite3.Conn
	prepared map[string]*prepared
}

type prepared struct {
	*sqlite3.Stmt
	parameters int
	// readsClock is set if one more parameter stands for Now.
	readsClock bool
}

// Now is the time in Unix milliseconds, for use in a statement.
const Now = "CAST(unixepoch('subsec') * 1000 AS INTEGER)"

// Connect opens a file that OpenPool has opened before.
func Connect(ctx context.Context, path string) (*Conn, error) {
	return connect(ctx, address(path, storeSettings))
}

func connect(ctx context.Context, address string) (*Conn, error) {
	raw, err := openWithMemory(ctx, func(ctx context.Context) (*sqlite3.Conn, error) { return sqlite3.OpenContext(ctx, address) })
	if err != nil {
		return nil, plain(err)
	}
	return &Conn{raw: raw, prepared: map[string]*prepared{}}, nil
}

// Exec returns how many rows an INSERT, UPDATE or DELETE has changed. It keeps the statement prepared.
func (c *Conn) Exec(statement string, args ...any) (changed int64, _ error) {
	s, err := c.withArguments(statement, args)
	if err != nil {
		return 0, err
	}
	if err := s.Exec(); err != nil {
		return 0, err
	}
	return c.raw.Changes(), nil
}

// Bytes gives the first value that a query finds, or nil. It keeps the query prepared.
func (c *Conn) Bytes(query string, args ...any) (value []byte, _ error) {
	s, err := c.withArguments(query, args)
	if err != nil {
		return nil, err
	}
	if s.Step() {
		value = s.ColumnBlob(0, []byte{})
	}
	return value, s.Reset() // which repeats the step's error
}

// Pragma gives the first row of a PRAGMA's result, as numbers.
func (c *Conn) Pragma(pragma string) (row []int64, _ error) {
	s, _, err := c.raw.Prepare("PRAGMA " + pragma)
	if err != nil {
		return nil, err
	}
	if s.Step() {
		for column := range s.ColumnCount() {
			row = append(row, s.ColumnInt64(column))
		}
	}
	return row, s.Close() // which repeats the step's error
}

// Commit ends the open transaction, and returns once that is durable.
func (c *Conn) Commit() error {
	_, err := c.Exec("COMMIT")
	return err
}

// CopyTo is Copy from the files that the connection has open, even if they have been removed.
func (c *Conn) CopyTo(target string) error {
	_, err := c.Exec(copyInto, target)
	return err
}

var errLogInUse = errors.New("a long read keeps the log in use")

// EmptyLog moves the whole log into the database's file, and returns once that is durable.
func (c *Conn) EmptyLog() error {
	result, err := c.Pragma("wal_checkpoint(TRUNCATE)")
	if err == nil && result[0] != 0 {
		return errLogInUse
	}
	return err
}

// LeaveLog keeps Close from emptying the log, and from removing whatever file has the log's name.
func (c *Conn) LeaveLog() error {
	_, err := c.raw.Config(sqlite3.DBCONFIG_NO_CKPT_ON_CLOSE, true)
	return err
}

func (c *Conn) withArguments(statement string, args []any) (*prepared, error) {
	s, err := c.prepare(statement, len(args))
	if err != nil {
		return nil, err
	}
	// A parameter that got no argument would keep an earlier call's.
	if len(args) != s.parameters {
		return nil, fmt.Errorf("%d arguments for %d parameters in: %s", len(args), s.parameters, statement)
	}
	for i, arg := range args {
		if err := s.bind(i+1, arg); err != nil {
			return nil, err
		}
	}
	if s.readsClock {
		err = s.BindInt64(s.parameters+1, time.Now().UnixMilli())
	}
	return s, err
}

// prepare makes Now one more parameter, since SQLite's own reading of the clock costs far more.
func (c *Conn) prepare(statement string, arguments int) (*prepared, error) {
	if s := c.prepared[statement]; s != nil {
		return s, nil
	}
	text := strings.ReplaceAll(statement, Now, fmt.Sprint("?", arguments+1))
	raw, _, err := c.raw.PrepareFlags(text, sqlite3.PREPARE_PERSISTENT)
	if err != nil {
		return nil, err
	}
	s := &prepared{Stmt: raw, parameters: raw.BindCount(), readsClock: text != statement}
	if s.readsClock {
		s.parameters--
	}
	c.prepared[statement] = s
	return s, nil
}

func (s *prepared) bind(parameter int, arg any) error {
	switch value := arg.(type) {
	case nil:
		return s.BindNull(parameter)
	case string:
		return s.BindText(parameter, value)
	case []byte:
		return s.BindBlob(parameter, value)
	case int:
		return s.BindInt(parameter, value)
	case int64:
		return s.BindInt64(parameter, value)
	case sql.NullInt64:
		if !value.Valid {
			return s.BindNull(parameter)
		}
		return s.BindInt64(parameter, value.Int64)
	}
	return fmt.Errorf("argument %d has the type %T, which cannot be stored", parameter, arg)
}

// Close undoes a transaction that is still open.
func (c *Conn) Close() (err error) {
	for _, s := range c.prepared {
		err = errors.Join(err, s.Close())
	}
	return errors.Join(err, c.raw.Close())
}
