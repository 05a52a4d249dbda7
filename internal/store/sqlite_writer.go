package store

import (
	"context"
	"database/sql"
	"errors"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxBatch keeps the first write of a batch from waiting long for the last.
const maxBatch = 512

var errClosed = errors.New("the store is closed")

// writer does all of a process's writes to one SQLite file. The writes that wait share one commit, and so one sync.
type writer struct {
	conn       *sql.Conn
	statements map[string]*sql.Stmt
	check      func() error

	jobs          chan *job
	stop, stopped chan struct{}
}

type job struct {
	ctx        context.Context
	statements []statement

	changed int64
	done    chan error
}

// newWriter calls check before each batch.
func newWriter(ctx context.Context, db *sql.DB, check func() error) (*writer, error) {
	conn, err := db.Conn(ctx)
	if err != nil {
		return nil, err
	}
	w := &writer{
		conn: conn, statements: map[string]*sql.Stmt{}, check: check,
		jobs: make(chan *job, maxBatch), stop: make(chan struct{}), stopped: make(chan struct{}),
	}
	go w.run()
	return w, nil
}

func (w *writer) write(j *job) (int64, error) {
	for jobs := w.jobs; ; jobs = nil {
		select {
		case jobs <- j:
		case err := <-j.done:
			return j.changed, err
		case <-j.ctx.Done():
			return 0, j.ctx.Err()
		case <-w.stopped:
			return 0, errClosed
		}
	}
}

func (w *writer) run() {
	defer close(w.stopped)
	for {
		select {
		case <-w.stop:
			return
		case first := <-w.jobs:
			batch := w.gather(first)
			err := w.commit(batch)
			for _, j := range batch {
				j.done <- err
			}
		}
	}
}

// gather lets the calls that are ready to run join this commit.
func (w *writer) gather(first *job) []*job {
	batch := []*job{first}
	runtime.Gosched()
	for len(batch) < maxBatch && len(w.jobs) > 0 {
		batch = append(batch, <-w.jobs)
	}
	// A caller that has given up may already have written again, so its job must not run after that.
	return slices.DeleteFunc(batch, func(j *job) bool { return j.ctx.Err() != nil })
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
	if len(j.statements) == 1 || j.statements[1].isCertain {
		return w.execAll(j)
	}
	if _, err = w.exec("SAVEPOINT job"); err != nil {
		return err
	}
	err = w.execAll(j)
	if err == nil && j.changed == 0 {
		_, err = w.exec("ROLLBACK TO job")
	}
	if err == nil {
		_, err = w.exec("RELEASE job")
	}
	return err
}

// execAll stops at the first statement that changes nothing.
func (w *writer) execAll(j *job) (err error) {
	for _, s := range j.statements {
		j.changed, err = w.exec(s.text, s.args...)
		if err != nil || j.changed == 0 {
			break
		}
	}
	return err
}

func (w *writer) exec(statement string, args ...any) (_ int64, err error) {
	// The driver reads the clock with a system call, which took 4% of a charge. So the time is one more argument.
	args = append(args, time.Now().UnixMilli())
	prepared := w.statements[statement]
	if prepared == nil {
		withClock := strings.ReplaceAll(statement, sqliteNow, "?"+strconv.Itoa(len(args)))
		if prepared, err = w.conn.PrepareContext(context.Background(), withClock); err != nil {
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
	close(w.stop)
	<-w.stopped
	for _, prepared := range w.statements {
		err = errors.Join(err, prepared.Close())
	}
	return errors.Join(err, w.conn.Close())
}
