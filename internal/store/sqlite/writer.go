package sqlite

import (
	"sync"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlite/sqlitefile"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
)

// writer does all of a process's writes to one SQLite file. The writes that wait share one commit, and so one sync.
type writer struct {
	// inUse guards conn, which the reader borrows.
	inUse sync.Mutex
	conn  *sqlitefile.Conn
	// check runs before each batch.
	check func() error
	file  *openFile

	jobs *sqlstore.Gatherer[[]sqlstore.Statement, int64]
}

// job gives how many rows its last statement changed.
type job = sqlstore.Request[[]sqlstore.Statement, int64]

func newWriter(conn *sqlitefile.Conn, file *openFile) *writer {
	w := &writer{conn: conn, check: file.beforeBatch, file: file}
	w.jobs = sqlstore.NewGatherer(1, w.commit)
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
		counts = counts || j.Out > 0 && !j.In[0].IsSweep
	}
	return w.file.count.commit(w.conn, counts)
}

// apply runs a job in the open transaction.
func (w *writer) apply(j *job) (err error) {
	// Only a statement after the first that changes nothing has something to undo.
	if len(j.In) == 1 || j.In[1].Payment != nil {
		return w.execAll(j)
	}
	if _, err = w.conn.Exec("SAVEPOINT job"); err != nil {
		return err
	}
	err = w.execAll(j)
	if err == nil && j.Out == 0 {
		_, err = w.conn.Exec("ROLLBACK TO job")
	}
	if err == nil {
		_, err = w.conn.Exec("RELEASE job")
	}
	return err
}

// execAll stops at the first statement that changes nothing.
func (w *writer) execAll(j *job) (err error) {
	for _, s := range j.In {
		j.Out, err = w.run(s)
		if err != nil || j.Out == 0 {
			break
		}
	}
	return err
}

var (
	sqlitePutPayment    = toSQLite.Replace(sqlstore.PutPayment)
	sqliteUpdatePayment = toSQLite.Replace(sqlstore.UpdatePayment)
)

func (w *writer) run(s sqlstore.Statement) (int64, error) {
	if s.Payment == nil {
		return w.conn.Exec(s.Text, s.Args...)
	}
	// A payment with a result nearly always has its row already, and an update spares the arguments and the work of a whole new row.
	if s.Payment.State != store.PaymentUnknown && s.Payment.Corrections+s.Payment.Kept == "" {
		changed, err := w.conn.Exec(sqliteUpdatePayment, sqlstore.ResultArgumentsOf(s.Payment)...)
		if err != nil || changed > 0 {
			return changed, err
		}
	}
	return w.conn.Exec(sqlitePutPayment, sqlstore.ArgumentsOf(s.Payment)...)
}
