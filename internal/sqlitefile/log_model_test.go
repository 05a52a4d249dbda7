package sqlitefile

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/ncruces/go-sqlite3/vfs"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

type fileInMemory struct {
	vfs.File
	data, synced []byte
}

func (f *fileInMemory) WriteAt(data []byte, offset int64) (int, error) {
	f.data = append(f.data, make([]byte, max(0, int(offset)+len(data)-len(f.data)))...)
	return copy(f.data[offset:], data), nil
}

func (f *fileInMemory) ReadAt(data []byte, offset int64) (int, error) {
	return bytes.NewReader(f.data).ReadAt(data, offset)
}

func (f *fileInMemory) Size() (int64, error) { return int64(len(f.data)), nil }

func (f *fileInMemory) Truncate(size int64) error {
	f.data = f.data[:min(int(size), len(f.data))]
	return nil
}

func (f *fileInMemory) Sync(vfs.SyncFlag) error {
	f.synced = bytes.Clone(f.data)
	return nil
}

// someAction is mostly a write that follows the last one. It gives what its caller learns.
func someAction(random *rand.Rand, next *int64) func(vfs.File) string {
	offset, data := random.Int64N(60), []byte(fmt.Sprint(random.IntN(10000)))
	switch random.IntN(10) {
	case 0:
		return func(f vfs.File) string { return fmt.Sprint(f.Size()) }
	case 1:
		return func(f vfs.File) string { return fmt.Sprint(f.Truncate(offset)) }
	case 2:
		return func(f vfs.File) string {
			got := make([]byte, 60)
			n, err := f.ReadAt(got, offset)
			return fmt.Sprintf("%q %v", got[:n], err)
		}
	case 3:
	default:
		offset = *next % 60
	}
	*next = offset + int64(len(data))
	return func(f vfs.File) string { return fmt.Sprint(f.WriteAt(data, offset)) }
}

func TestTheLogActsAsAPlainFileAndHoldsNothingOutsideACommit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	plain, below := &fileInMemory{}, &fileInMemory{}
	log := &logFile{File: below}
	var next int64
	act := func() {
		for range random.IntN(6) {
			action := someAction(random, &next)
			Equal(t, action(log), action(plain))
		}
	}
	for range 2000 {
		Must(t, log.joinWrites(func() error {
			act()
			Must(t, log.Sync(vfs.SYNC_FULL))
			Equal(t, string(below.synced), string(plain.data))
			act()
			return nil
		}))
		Equal(t, string(below.data), string(plain.data))

		// By the next action, another process may have written where a failed commit meant to.
		Equal(t, log.joinWrites(func() error {
			_, _ = log.WriteAt([]byte("never"), next)
			return errDisk
		}), errDisk)
		act()
		Equal(t, string(below.data), string(plain.data))
	}
}
