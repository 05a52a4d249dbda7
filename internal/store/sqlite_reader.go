package store

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"time"
)

// recordReader does a process's reads of single records from one SQLite file.
// The reads that wait share one transaction, and so its file locks and the pages that it has read.
type recordReader struct {
	conn               *sql.Conn
	begin, get, commit *sql.Stmt

	reads *gatherer[Key, []byte]
}

func newRecordReader(ctx context.Context, db *sql.DB) (_ *recordReader, err error) {
	r := &recordReader{}
	r.conn, err = db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	prepare := func(statement string) *sql.Stmt {
		prepared, failure := r.conn.PrepareContext(ctx, statement)
		err = errors.Join(err, failure)
		return prepared
	}
	r.begin = prepare("BEGIN")
	r.get = prepare(toSQLite.Replace(strings.ReplaceAll(getRecord, "NOW", "$2")))
	r.commit = prepare("COMMIT")
	if err != nil {
		return nil, errors.Join(err, r.conn.Close())
	}
	r.reads = newGatherer(1, r.readAll)
	return r, nil
}

func (r *recordReader) readAll(batch []*sharedRead) error {
	if len(batch) == 1 {
		return r.readEach(batch)
	}
	if _, err := r.begin.Exec(); err != nil {
		return err
	}
	readErr := r.readEach(batch)
	_, err := r.commit.Exec()
	return errors.Join(readErr, err)
}

func (r *recordReader) readEach(batch []*sharedRead) error {
	now := time.Now().UnixMilli()
	for _, read := range batch {
		err := r.get.QueryRow(read.in.id(), now).Scan(&read.out)
		if err != nil && !errors.Is(err, sql.ErrNoRows) {
			return err
		}
	}
	return nil
}

func (r *recordReader) close() error {
	r.reads.close()
	return errors.Join(r.begin.Close(), r.get.Close(), r.commit.Close(), r.conn.Close())
}
