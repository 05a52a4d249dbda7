package sqlitefile

import (
	"errors"

	"github.com/ncruces/go-sqlite3/vfs"
)

// logFile is one connection's handle on the write-ahead log. SQLite writes each page there with two system calls,
// which took a tenth of a charge. This joins a commit's writes into one.
//
// Bytes are held only during a commit, and only until SQLite does anything else with the log. It syncs the log before
// it shows the commit to anyone, and before it gives up the lock. So nobody can miss held bytes, or have theirs overwritten.
type logFile struct {
	vfs.File

	isHolding bool
	held      []byte
	heldFrom  int64
}

var errNotSynced = errors.New("a commit did not sync its log")

// joinWrites runs a commit. Nothing stays held after that, whatever became of it.
func (l *logFile) joinWrites(commit func() error) error {
	l.isHolding = true
	err := commit()
	if err == nil && len(l.held) > 0 {
		err = errNotSynced
	}
	l.forget()
	return err
}

func (l *logFile) forget() {
	l.isHolding = false
	l.held = l.held[:0]
}

// release writes what is held, and lets the rest of the commit write by itself.
func (l *logFile) release() (err error) {
	if len(l.held) > 0 {
		_, err = l.File.WriteAt(l.held, l.heldFrom)
	}
	l.forget()
	return err
}

func (l *logFile) WriteAt(data []byte, offset int64) (int, error) {
	if len(l.held) == 0 {
		l.heldFrom = offset
	}
	if l.isHolding && offset == l.heldFrom+int64(len(l.held)) {
		l.held = append(l.held, data...)
		return len(data), nil
	}
	if err := l.release(); err != nil {
		return 0, err
	}
	return l.File.WriteAt(data, offset)
}

func (l *logFile) Sync(flags vfs.SyncFlag) error {
	if err := l.release(); err != nil {
		return err
	}
	return l.File.Sync(flags)
}

func (l *logFile) ReadAt(data []byte, offset int64) (int, error) {
	if err := l.release(); err != nil {
		return 0, err
	}
	return l.File.ReadAt(data, offset)
}

func (l *logFile) Size() (int64, error) {
	if err := l.release(); err != nil {
		return 0, err
	}
	return l.File.Size()
}

func (l *logFile) Truncate(size int64) error {
	if err := l.release(); err != nil {
		return err
	}
	return l.File.Truncate(size)
}
