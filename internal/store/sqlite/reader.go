package sqlite

import (
	"errors"

	"github.com/tollbridge/tollbridge/internal/store/sqlite/sqlitefile"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// recordReader does a process's reads of single records from one SQLite file.
// The reads that wait share one transaction, and so its file locks and the pages that it has read.
type recordReader struct {
	conn   *sqlitefile.Conn
	writer *writer

	reads *sqlstore.Gatherer[sqlstore.Lookup, sqlstore.Found]
}

var (
	sqliteGetRecord = toSQLite.Replace(sqlstore.GetRecord)
	sqliteHasPaid   = toSQLite.Replace(`SELECT id FROM tollbridge_payments WHERE "key" = $1 AND operation = $2 AND coalesce("user", '') = $3 AND ` +
		sqlstore.MayHaveMoved + " LIMIT 1")
)

func newRecordReader(conn *sqlitefile.Conn, w *writer) *recordReader {
	r := &recordReader{conn: conn, writer: w}
	r.reads = sqlstore.NewGatherer(1, r.serve)
	return r
}

// serve prefers the writer's connection, since any other forgets all its pages at each commit. It never waits for a write.
func (r *recordReader) serve(batch []*sqlstore.SharedRead) error {
	if !r.writer.inUse.TryLock() {
		return readAll(r.conn, batch)
	}
	defer r.writer.inUse.Unlock()
	return readAll(r.writer.conn, batch)
}

func readAll(conn *sqlitefile.Conn, batch []*sqlstore.SharedRead) error {
	if len(batch) == 1 {
		return readEach(conn, batch)
	}
	if _, err := conn.Exec("BEGIN"); err != nil {
		return err
	}
	readErr := readEach(conn, batch)
	_, err := conn.Exec("COMMIT")
	return errors.Join(readErr, err)
}

func readEach(conn *sqlitefile.Conn, batch []*sqlstore.SharedRead) (err error) {
	for _, read := range batch {
		read.Out, err = readOne(conn, &read.In)
		if err != nil {
			return err
		}
	}
	return nil
}

func readOne(conn *sqlitefile.Conn, l *sqlstore.Lookup) (sqlstore.Found, error) {
	value, err := conn.Bytes(sqliteGetRecord, l.Key.ID())
	if err != nil || value != nil || l.Call.Key == "" {
		return sqlstore.Found{Value: value}, err
	}
	payment, err := conn.Bytes(sqliteHasPaid, l.Call.Key, l.Call.Operation, l.Call.User)
	return sqlstore.Found{HasPaid: payment != nil}, err
}

func (r *recordReader) close() error {
	r.reads.Close()
	return r.conn.Close()
}
