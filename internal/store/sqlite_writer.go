package store

import (
	"errors"
	"sync"

	"github.com/tollbridge/tollbridge/internal/store/sqlite/sqlitefile"
)

var errClosed = errors.New("the store is closed")

// writer does all of a process's writes to one SQLite file. The writes that wait share one commit, and so one sync.
type writer struct {
	// inUse guards conn, which the reader borrows.
	inUse sync.Mutex
	conn  *sqlitefile.Conn
	// check runs before each batch.
	check func() error
	file  *openFile

	jobs *gatherer[[]statement, int64]
}

// job gives how many rows its last statement changed.
type job = request[[]statement, int64]

func newWriter(conn *sqlitefile.Conn, file *openFile) *writer {
	w := &writer{conn: conn, check: file.beforeBatch, file: file}
	w.jobs = newGatherer(1, w.commit)
	return w
}

func (w *writer) commit(batch []*job) error {
	w.inUse.Lock()
	defer w.inUse.Unlock()
	if err := w.check(); err != nil {
		return err
	}
	if err := w.transact(batch); err != nil {
		// Either may fail: after a full disk SQLite has rolled back by itself. The checkpoint lets the log start over, which takes no new room.
		_, _ = w.conn.Exec("ROLLBACK")
		_, _ = w.conn.Pragma("wal_checkpoint")
		return err
	}
	// A file that was removed since the check may have been rescued without this commit.
	return w.file.site.check()
}

func (w *writer) transact(batch []*job) error {
	if _, err := w.conn.Exec("BEGIN IMMEDIATE"); err != nil {
		return err
	}
	if err := w.file.count.verify(w.conn); err != nil {
		return err
	}
	counts := false
	for _, j := range batch {
		if err := w.apply(j); err != nil {
			return err
		}
		counts = counts || j.out > 0 && !j.in[0].isSweep
	}
	return w.file.count.commit(w.conn, counts)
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
