package sqlitefile

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"math"
	"syscall"

	"github.com/ncruces/go-sqlite3"
)

// Each connection reserves all its address space when it opens, and takes real memory only as it needs it.
const (
	// maxMemory is large, since the driver panics at its limit. Its own 256 MB are within reach of one large erasure.
	maxMemory = min(2<<30, math.MaxInt/8)
	// partsOfLimit lets a store's six connections fit under "ulimit -v", beside the rest of the process.
	partsOfLimit = 16
)

func memoryOfConnection() int64 {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_AS, &limit); err != nil {
		return maxMemory
	}
	return int64(min(maxMemory, limit.Cur/partsOfLimit))
}

// openWithMemory gives an error where the driver would panic for lack of address space.
func openWithMemory[C any](ctx context.Context, open func(context.Context) (C, error)) (_ C, err error) {
	memory := memoryOfConnection()
	defer func() {
		thrown := recover()
		if cause, ok := thrown.(error); ok && errors.Is(cause, syscall.ENOMEM) {
			err = fmt.Errorf("a SQLite connection cannot reserve %d MiB of address space; raise ulimit -v or LimitAS: %w", memory>>20, cause)
		} else if thrown != nil {
			panic(thrown)
		}
	}()
	return open(sqlite3.WithMaxMemory(ctx, memory))
}

type roomyConnector struct{ driver.Connector }

func (c roomyConnector) Connect(ctx context.Context) (driver.Conn, error) {
	return openWithMemory(ctx, c.Connector.Connect)
}
