package store

import (
	"errors"
	"sync"

	"github.com/tollbridge/tollbridge/internal/sqlitefile"
)

var errClosed = errors.New("the store is closed")

// writer does all of a process's writes to one SQLite file. The writes that wait share one commit, and so one sync.
type writer struct {
	// inUse guards conn, which the reader borrows.
	inUse sync.Mutex
	conn  *sqlitefile.Conn
	check func() error

	jobs *gatherer[[]statement, int64]
}

// job gives how many rows its last statement changed.
type job = request[[]statement, int64]

// newWriter calls check before each batch.
func newWriter(conn *sqlitefile.Conn, check func() error) *writer {
	w := &writer{conn: conn, check: check}
	w.jobs = newGatherer(1, w.commit)
	return w
}

func (w *writer) commit(batch []*job) error {
	w.inUse.Lock()
	defer w.inUse.Unlock()
	err := w.transact(batch)
	if err != nil {
		// Either may fail: after a full disk SQLite has rolled back by itself. The checkpoint lets the log start over, which takes no new room.
		_, _ = w.conn.Exec("ROLLBACK")
		_, _ = w.conn.Pragma("wal_checkpoint")
	}
	return err
}

func (w *writer) transact(batch []*job) error {
	if err := w.check(); err != nil {
		return err
	}
	if _, err := w.conn.Exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	for _, j := range batch {
		if err := w.apply(j); err != nil {
			return err
		}
	}
	return w.conn.Commit()
}

// apply runs a job in the open transaction.
func (w *writer) apply(j *job) (err error) {
	// Only a statement after the first that changes nothing has something to undo.
	if len(j.in) == 1 || j.in[1].payment != nil {
		return w.execAll(j)
	}
	if _, err = w.conn.Exec("SAVEPOINT job"); err != nil {
		return err
	}
	err = w.execAll(j)
	if err == nil && j.out == 0 {
		_, err = w.conn.Exec("ROLLBACK TO job")
	}
	if err == nil {
		_, err = w.conn.Exec("RELEASE job")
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
		return w.conn.Exec(s.text, s.args...)
	}
	// A payment with a result nearly always has its row already, and an update spares the arguments and the work of a whole new row.
	if s.payment.State != PaymentUnknown {
		changed, err := w.conn.Exec(sqliteUpdatePayment, s.payment.resultArguments()...)
		if err != nil || changed > 0 {
			return changed, err
		}
	}
	return w.conn.Exec(sqlitePutPayment, s.payment.arguments()...)
}

func (w *writer) close() error {
	w.jobs.close()
	return w.conn.Close()
}
