package output

import (
	"errors"
	"os"
	"sync/atomic"
	"syscall"
)

// File appends, which keeps each write whole even if several processes share it. Nothing is created before Open.
type File struct {
	Path string

	open atomic.Pointer[os.File]
	// torn is set after a write that ended in the middle of a line.
	torn atomic.Bool
}

// Open opens the path, or opens it anew after a rotation. After an error the earlier file stays in use.
func (f *File) Open() error {
	file, err := os.OpenFile(f.Path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o640)
	if err != nil {
		return err
	}
	return syncAndClose(f.open.Swap(file))
}

func (f *File) Write(lines []byte) (int, error) {
	for {
		file := f.open.Load()
		if f.torn.Load() {
			_, err := file.WriteString("\n")
			f.torn.Store(err != nil)
		}
		n, err := file.Write(lines)
		if n == 0 && errors.Is(err, os.ErrClosed) && file != f.open.Load() {
			continue // it was opened anew just now
		}
		if err != nil && n > 0 {
			f.torn.Store(lines[n-1] != '\n')
		}
		return n, err
	}
}

// Close syncs the file to disk.
func (f *File) Close() error { return syncAndClose(f.open.Swap(nil)) }

func syncAndClose(file *os.File) error {
	if file == nil {
		return nil
	}
	err := file.Sync()
	if errors.Is(err, syscall.EINVAL) {
		err = nil // a pipe or a terminal
	}
	return errors.Join(err, file.Close())
}
