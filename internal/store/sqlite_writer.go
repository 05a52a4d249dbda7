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

	failing bool  // whether the last commit that had something to write failed
	early   []Key // of the open transaction's writes that did not wait for it
	// undone has the early writes whose commit failed. The key's next write gets that error, so that
	// a full disk does not look like a store that forgets.
	undone map[Key]error

	jobs          chan *job
	stop, stopped chan struct{}
}

type job struct {
	ctx         context.Context
	key         Key
	provisional bool
	statement   string
	args        []any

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
		conn: conn, statements: map[string]*sql.Stmt{}, check: check, undone: map[Key]error{},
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
			w.report(w.commit(w.gather([]*job{first})))
		}
	}
}

// report tells the jobs of a transaction how it ended.
func (w *writer) report(waiting []*job, err error) {
	if err != nil {
		for _, key := range w.early {
			w.undone[key] = err
		}
	}
	wrote := slices.ContainsFunc(waiting, func(j *job) bool { return j.changed > 0 })
	w.early, w.failing = w.early[:0], err != nil || w.failing && !wrote
	for _, j := range waiting {
		j.done <- err
	}
}

// gather lets the calls that are ready to run join this commit.
func (w *writer) gather(batch []*job) []*job {
	runtime.Gosched()
	for len(batch) < maxBatch && len(w.jobs) > 0 {
		batch = append(batch, <-w.jobs)
	}
	// A caller that has given up may already have written again, so its job must not run after that.
	return slices.DeleteFunc(batch, func(j *job) bool { return j.ctx.Err() != nil })
}

// apply runs jobs in the open transaction, and returns those that wait for its end.
// A provisional write that took effect does not wait, unless commits are failing.
func (w *writer) apply(batch []*job) (waiting []*job, err error) {
	for i, j := range batch {
		if cause := w.undone[j.key]; cause != nil {
			delete(w.undone, j.key)
			j.done <- cause
			continue
		}
		if j.changed, err = w.exec(j.statement, j.args...); err != nil {
			return append(waiting, batch[i:]...), err
		}
		if j.provisional && j.changed > 0 && !w.failing {
			w.early = append(w.early, j.key)
			j.done <- nil
		} else {
			waiting = append(waiting, j)
		}
	}
	return waiting, nil
}

func (w *writer) commit(batch []*job) (waiting []*job, err error) {
	if waiting, err = batch, w.check(); err == nil {
		_, err = w.exec("BEGIN IMMEDIATE")
	}
	if err == nil {
		waiting, err = w.apply(batch)
	}
	if err == nil && len(w.early) > 0 {
		// A claim is followed at once by the write before its send. In the same commit, the two cost one sync and write their pages once.
		var more []*job
		more, err = w.apply(w.gather(nil))
		waiting = append(waiting, more...)
	}
	if err == nil {
		_, err = w.exec("COMMIT")
	}
	if err != nil {
		// Either may fail: after a full disk SQLite has rolled back by itself. The checkpoint lets the log start over, which takes no new room.
		_, _ = w.exec("ROLLBACK")
		_, _ = w.exec("PRAGMA wal_checkpoint")
	}
	return waiting, err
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
