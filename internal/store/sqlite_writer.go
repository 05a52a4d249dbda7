package store

import (
	"context"
	"database/sql"
	"errors"
	"strconv"
	"strings"
	"time"
)

var errClosed = errors.New("the store is closed")

// writer does all of a process's writes to one SQLite file. The writes that wait share one commit, and so one sync.
type writer struct {
	conn       *sql.Conn
	statements map[string]*sql.Stmt
	check      func() error

	jobs *gatherer[[]statement, int64]
}

// job gives how many rows its last statement changed.
type job = request[[]statement, int64]

// newWriter calls check before each batch.
func newWriter(ctx context.Context, db *sql.DB, check func() error) (*writer, error) {
	conn, err := db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	w := &writer{conn: conn, statements: map[string]*sql.Stmt{}, check: check}
	w.jobs = newGatherer(1, w.commit)
	return w, nil
}

func (w *writer) commit(batch []*job) error {
	err := w.transact(batch)
	if err != nil {
		// Either may fail: after a full disk SQLite has rolled back by itself. The checkpoint lets the log start over, which takes no new room.
		_, _ = w.exec("ROLLBACK")
		_, _ = w.exec("PRAGMA wal_checkpoint")
	}
	return err
}

func (w *writer) transact(batch []*job) error {
	if err := w.check(); err != nil {
		return err
	}
	if _, err := w.exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	for _, j := range batch {
		if err := w.apply(j); err != nil {
			return err
		}
	}
	_, err := w.exec("COMMIT")
	return err
}

// apply runs a job in the open transaction.
func (w *writer) apply(j *job) (err error) {
	// Only a statement after the first that changes nothing has something to undo.
	if len(j.in) == 1 || j.in[1].payment != nil {
		return w.execAll(j)
	}
	if _, err = w.exec("SAVEPOINT job"); err != nil {
		return err
	}
	err = w.execAll(j)
	if err == nil && j.out == 0 {
		_, err = w.exec("ROLLBACK TO job")
	}
	if err == nil {
		_, err = w.exec("RELEASE job")
	}
	return err
}

// execAll stops at the first statement that changes nothing.
func (w *writer) execAll(j *job) (err error) {
	for _, s := range j.in {
		j.out, err = w.run(s)
		if err != nil || j.out == 0 {
			break
		}
	}
	return err
}

var (
	sqlitePutPayment    = toSQLite.Replace(putPayment)
	sqliteUpdatePayment = toSQLite.Replace(updatePayment)
)

func (w *writer) run(s statement) (int64, error) {
	if s.payment == nil {
		return w.exec(s.text, s.args...)
	}
	// A payment with a result nearly always has its row already, and an update spares the arguments and the work of a whole new row.
	if s.payment.State != PaymentUnknown {
		changed, err := w.exec(sqliteUpdatePayment, s.payment.resultArguments()...)
		if err != nil || changed > 0 {
			return changed, err
		}
	}
	return w.exec(sqlitePutPayment, s.payment.arguments()...)
}

func (w *writer) exec(statement string, args ...any) (_ int64, err error) {
	// The driver reads the clock with a system call, which took 4% of a charge. So the time is one more argument.
	args = append(args, time.Now().UnixMilli())
	prepared := w.statements[statement]
	if prepared == nil {
		withClock := strings.ReplaceAll(statement, sqliteNow, "?"+strconv.Itoa(len(args)))
		prepared, err = w.conn.PrepareContext(context.Background(), withClock)
		if err != nil {
			return 0, err
		}
		w.statements[statement] = prepared
	}
	result, err := prepared.Exec(args...)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func (w *writer) close() (err error) {
	w.jobs.close()
	for _, prepared := range w.statements {
		err = errors.Join(err, prepared.Close())
	}
	return errors.Join(err, w.conn.Close())
}
