package store

import (
	"errors"

	"github.com/tollbridge/tollbridge/internal/store/sqlite/sqlitefile"
)

// recordReader does a process's reads of single records from one SQLite file.
// The reads that wait share one transaction, and so its file locks and the pages that it has read.
type recordReader struct {
	conn   *sqlitefile.Conn
	writer *writer

	reads *gatherer[lookup, found]
}

var (
	sqliteGetRecord = toSQLite.Replace(getRecord)
	sqliteHasPaid   = toSQLite.Replace(`SELECT id FROM tollbridge_payments WHERE "key" = $1 AND operation = $2 AND coalesce("user", '') = $3 AND ` +
		mayHaveMoved + " LIMIT 1")
)

func newRecordReader(conn *sqlitefile.Conn, w *writer) *recordReader {
	r := &recordReader{conn: conn, writer: w}
	r.reads = newGatherer(1, r.serve)
	return r
}

// serve prefers the writer's connection, since any other forgets all its pages at each commit. It never waits for a write.
func (r *recordReader) serve(batch []*sharedRead) error {
	if !r.writer.inUse.TryLock() {
		return readAll(r.conn, batch)
	}
	defer r.writer.inUse.Unlock()
	return readAll(r.writer.conn, batch)
}

func readAll(conn *sqlitefile.Conn, batch []*sharedRead) error {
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

func readEach(conn *sqlitefile.Conn, batch []*sharedRead) (err error) {
	for _, read := range batch {
		read.out, err = readOne(conn, &read.in)
		if err != nil {
			return err
		}
	}
	return nil
}

func readOne(conn *sqlitefile.Conn, l *lookup) (found, error) {
	value, err := conn.Bytes(sqliteGetRecord, l.key.id())
	if err != nil || value != nil || l.call.Key == "" {
		return found{value: value}, err
	}
	payment, err := conn.Bytes(sqliteHasPaid, l.call.Key, l.call.Operation, l.call.User)
	return found{hasPaid: payment != nil}, err
}

func (r *recordReader) close() error {
	r.reads.close()
	return r.conn.Close()
}
