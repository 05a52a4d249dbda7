package sqlite

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// SQLite goes on writing to files that were removed or replaced, and a restart would find none of that.
// So a commit counts only if the files are in place after it. If they are not, what the open descriptors still have is rescued.
// A kill can come sooner than the rescue. The next start then raises the alarm: see count.go.

// rescueWithin is how soon an idle gateway notices.
const rescueWithin = 50 * time.Millisecond

// site is where an open database's files belong.
type site struct {
	// name is the path as configured, and path the same without symbolic links.
	name, path string
	// held tells a database that was removed from one that was only moved.
	held                 *os.File
	database, log, index os.FileInfo

	// loss is set once putting the files back cannot help. Another process may then have other files under their names.
	loss atomic.Pointer[error]

	// The rest belongs to the rescue.
	writer                 *writer
	count                  *commitCount
	isLogEmptied, isCopied atomic.Bool
	stop                   chan struct{}
	watching               sync.WaitGroup
}

// findSite needs a connection to be open, so that the log and its index exist.
func findSite(name, path string) (*site, error) {
	held, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	database, databaseErr := held.Stat()
	log, logErr := os.Stat(path + "-wal")
	index, indexErr := os.Stat(path + "-shm")
	if err := errors.Join(databaseErr, logErr, indexErr); err != nil {
		return nil, errors.Join(err, held.Close())
	}
	return &site{name: name, path: path, held: held, database: database, log: log, index: index, stop: make(chan struct{})}, nil
}

// hasLeft is false if it cannot tell, as when the folder may not be read.
func hasLeft(file os.FileInfo, path string) bool {
	now, err := os.Stat(path)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
	}
	return !os.SameFile(now, file)
}

func (s *site) isDeleted() bool {
	info, err := s.held.Stat()
	return err == nil && info.Sys().(*syscall.Stat_t).Nlink == 0
}

func (s *site) lastingLoss() error {
	if loss := s.loss.Load(); loss != nil {
		return *loss
	}
	return nil
}

// check says why nothing may be written, or returns nil.
func (s *site) check() error {
	if err := s.lastingLoss(); err != nil {
		return err
	}
	lost := s.lostCompanion()
	hasDatabaseLeft := hasLeft(s.database, s.name)
	switch {
	case hasDatabaseLeft && s.isDeleted():
		lost = s.name
	case hasDatabaseLeft:
		return fmt.Errorf("%s was removed or replaced; put it back, or restart the gateway to use what is there", s.name)
	// The second look is for a folder that has just been put back.
	case lost == "" || s.lostCompanion() == "":
		return nil
	}
	s.loss.CompareAndSwap(nil, new(fmt.Errorf("%s was removed or replaced; restart the gateway", lost)))
	return s.lastingLoss()
}

// lostCompanion names the log or its index if that has left, or returns "".
func (s *site) lostCompanion() string {
	switch {
	case hasLeft(s.log, s.path+"-wal"):
		return s.path + "-wal"
	case hasLeft(s.index, s.path+"-shm"):
		return s.path + "-shm"
	}
	return ""
}

// watch rescues the records as soon as that is needed, until close.
func (s *site) watch(w *writer, count *commitCount) {
	s.writer = w
	s.count = count
	s.watching.Go(func() {
		ticker := time.NewTicker(rescueWithin)
		defer ticker.Stop()
		for {
			select {
			case <-s.stop:
				return
			case <-ticker.C:
			}
			if err := s.rescue(); err != nil {
				s.loss.Store(new(fmt.Errorf("a file of %s was removed or replaced; do not stop the gateway, which cannot save its records yet: %w", s.name, err)))
			}
		}
	})
}

// rescue does each of its steps once. It is called again, since the files of a folder go one by one.
func (s *site) rescue() error {
	if s.check() == nil {
		s.isLogEmptied.Store(false)
		return nil
	}
	s.writer.inUse.Lock()
	defer s.writer.inUse.Unlock()
	// If only the index has gone, the log is safe where it is, and another process may be adding to it.
	if !s.isLogEmptied.Load() && (hasLeft(s.log, s.path+"-wal") || hasLeft(s.database, s.name)) {
		if err := s.emptyLog(); err != nil {
			return err
		}
	}
	if !s.isCopied.Load() && s.isDeleted() {
		return s.copyBack()
	}
	return nil
}

func (s *site) emptyLog() error {
	if err := s.writer.conn.EmptyLog(); err != nil {
		return err
	}
	// The next start would lay the pages of a stranger's log over the database.
	if log := s.path + "-wal"; !hasLeft(s.database, s.path) && hasLeft(s.log, log) && sizeOf(log) > 0 {
		if err := os.Rename(log, log+".replaced"); err != nil {
			return err
		}
	}
	if s.lastingLoss() != nil {
		s.loss.Store(new(fmt.Errorf("a file of %s was removed or replaced; its records are saved, so restart the gateway", s.name)))
	}
	s.isLogEmptied.Store(true)
	return nil
}

// copyBack writes a deleted database to its old name, or beside the file that has taken that.
func (s *site) copyBack() error {
	if err := os.MkdirAll(filepath.Dir(s.path), 0o750); err != nil {
		return err
	}
	s.count.writeCopy() // for a start that finds no database, if a kill interrupts this
	// The empty log and its index describe the old file, and must not be used with another.
	for path, own := range map[string]os.FileInfo{s.path + "-wal": s.log, s.path + "-shm": s.index} {
		if !hasLeft(own, path) {
			_ = os.Remove(path) // another process may have been first
		}
	}
	target := s.path
	if _, err := os.Lstat(target); err == nil {
		target += ".rescued-" + time.Now().UTC().Format("20060102T150405.000")
	}
	if err := writeWhole(target, s.writer.conn.CopyTo); err != nil {
		return err
	}
	s.loss.Store(new(fmt.Errorf("%s was removed or replaced; its records are saved as %s, so restart the gateway", s.name, target)))
	s.isCopied.Store(true)
	return nil
}

// close comes before that of the writer's connection.
func (s *site) close() error {
	close(s.stop)
	s.watching.Wait()
	err := s.rescue()
	if s.check() != nil {
		err = cmp.Or(err, s.writer.conn.LeaveLog())
	}
	return errors.Join(err, s.held.Close())
}
