package store

import (
	"context"
	"database/sql"
	"errors"
	"runtime"
	"slices"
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
	ctx       context.Context
	statement string
	args      []any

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

func (w *writer) write(ctx context.Context, statement string, args []any) (int64, error) {
	j := &job{ctx: ctx, statement: statement, args: args, done: make(chan error, 1)}
	for jobs := w.jobs; ; jobs = nil {
		select {
		case jobs <- j:
		case err := <-j.done:
			return j.changed, err
		case <-ctx.Done():
			return 0, ctx.Err()
		case <-w.stopped:
			return 0, errClosed
		}
	}
}

func (w *writer) run() {
	defer close(w.stopped)
	for {
		var batch []*job
		select {
		case <-w.stop:
			return
		case first := <-w.jobs:
			batch = append(batch, first)
		}
		runtime.Gosched() // lets the calls that are ready to run join this commit
		for len(batch) < maxBatch && len(w.jobs) > 0 {
			batch = append(batch, <-w.jobs)
		}
		// A caller that has given up may already have written again, so its job must not run after that.
		batch = slices.DeleteFunc(batch, func(j *job) bool { return j.ctx.Err() != nil })
		err := w.commit(batch)
		for _, j := range batch {
			j.done <- err
		}
	}
}

func (w *writer) commit(batch []*job) error {
	err := w.check()
	if err == nil {
		_, err = w.exec("BEGIN IMMEDIATE")
	}
	for i := 0; err == nil && i < len(batch); i++ {
		batch[i].changed, err = w.exec(batch[i].statement, batch[i].args...)
	}
	if err == nil {
		_, err = w.exec("COMMIT")
	}
	if err != nil {
		// Either may fail: after a full disk SQLite has rolled back by itself. The checkpoint lets the log start over, which takes no new room.
		_, _ = w.exec("ROLLBACK")
		_, _ = w.exec("PRAGMA wal_checkpoint")
	}
	return err
}

func (w *writer) exec(statement string, args ...any) (_ int64, err error) {
	prepared := w.statements[statement]
	if prepared == nil {
		if prepared, err = w.conn.PrepareContext(context.Background(), statement); err != nil {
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
