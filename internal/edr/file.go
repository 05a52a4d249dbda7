package edr

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// openFile is locked for as long as its process writes to it. So replicas can share a folder, and tell which files were left by a kill.
type openFile struct {
	*os.File
	opened  time.Time
	records int
	// size is that of its whole lines. header goes in with the first record.
	size   int64
	header []byte
}

var errTaken = errors.New("another process has the file")

// lock also fails for a file that was closed for good just before.
func lock(path string, flags int) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|flags, 0o640)
	if err != nil {
		return nil, err
	}
	err = syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if _, gone := os.Stat(path); errors.Is(err, syscall.EWOULDBLOCK) || gone != nil {
		err = errTaken
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func create(s *Stream) (*openFile, error) {
	if err := prepare(s.Directory); err != nil {
		return nil, err
	}
	for {
		now := time.Now()
		name := s.fileName(s.Key, now)
		file, err := lock(filepath.Join(workDir(s.Directory), name+workSuffix), os.O_CREATE|os.O_EXCL)
		if !errors.Is(err, errTaken) {
			return &openFile{File: file, opened: now, header: s.Format.header(name, now, s.eventColumns())}, err
		}
	}
}

// add writes over what a failure has left of the same line. Such a part has no line break, so it never counts as a record.
func (f *openFile) add(line []byte) error {
	if f.records == 0 {
		line = append(bytes.Clone(f.header), line...)
	}
	if _, err := f.WriteAt(line, f.size); err != nil {
		return err
	}
	f.size += int64(len(line))
	f.records++
	return nil
}

func closeLeftovers(directory string) (closed int, err error) {
	entries, err := os.ReadDir(workDir(directory))
	for _, entry := range entries {
		name, isOpen := strings.CutSuffix(entry.Name(), workSuffix)
		if !isOpen || IsOfPayments(name) {
			continue
		}
		hasRecords, failure := closeFile(directory, name)
		if failure == nil && hasRecords {
			closed++
		} else if !errors.Is(failure, errTaken) && !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	return closed, err
}

// closeFile may be cut off anywhere, and run again.
func closeFile(directory, name string) (hasRecords bool, _ error) {
	file, err := lock(filepath.Join(workDir(directory), name+workSuffix), 0)
	if err != nil {
		return false, err
	}
	defer file.Close()
	format := Format(strings.TrimPrefix(filepath.Ext(name), "."))
	records, size, err := measure(file)
	if format != JSON {
		records-- // the header
	}
	switch {
	case err != nil:
		return false, err
	case records <= 0:
		return false, os.Remove(file.Name())
	}
	if err := file.Truncate(size); err != nil {
		return false, err
	}
	if _, err := file.WriteAt(format.footer(records, size), size); err != nil {
		return false, err
	}
	if err := file.Sync(); err != nil {
		return false, err
	}
	return true, publish(directory, name+workSuffix, name)
}

// measure counts the whole lines before a footer.
func measure(file io.Reader) (lines int, size int64, _ error) {
	for text := bufio.NewReader(file); ; lines++ {
		line, err := text.ReadBytes('\n')
		if errors.Is(err, io.EOF) || bytes.HasPrefix(line, []byte(footerMark)) {
			return lines, size, nil
		} else if err != nil {
			return 0, 0, err
		}
		size += int64(len(line))
	}
}
