package store_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/memory"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// unsure loses the replies to its writes, and fails every sweep.
type unsure struct {
	store.Backend
	err    error
	sweeps int
}

func (u *unsure) Swap(ctx context.Context, c store.Change) (bool, []byte, error) {
	swapped, current, err := u.Backend.Swap(ctx, c)
	return swapped, current, errors.Join(err, u.err)
}

func (u *unsure) Sweep(context.Context) (bool, error) {
	u.sweeps++
	return true, u.err
}

func TestLostRepliesRaiseNoAlarmAndSweepsDoNotSpin(t *testing.T) {
	backend := &unsure{Backend: memory.New(1<<20, nil)}
	r := storetest.NewReplica(t, backend)
	r.AwaitUp()
	backend.err = errors.New("no reply")
	for range 2 {
		Contains(t, fmt.Sprint(r.Write()), "no reply")
		r.Check()
	}
	r.Sweep(t.Context())
	Equal(t, backend.sweeps, 1)
	backend.err = nil
	Must(t, r.Write())
	r.AwaitUp()
	Equal(t, r.Alarm(), "")
}

// readOnlyStore is a store that has turned into a standby.
type readOnlyStore struct{ store.Backend }

func (readOnlyStore) Swap(context.Context, store.Change) (bool, []byte, error) {
	return false, nil, errors.New("read-only")
}

func TestAnIdleReplicaLearnsThatWritesFail(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		backend := &unsure{Backend: memory.New(1<<20, nil)}
		r := storetest.NewReplica(t, backend)
		r.AwaitUp()
		backend.Backend = readOnlyStore{backend.Backend}
		r.Check()
		Equal(t, r.WriteTrouble(), "")
		time.Sleep(time.Minute)
		r.Check()
		Contains(t, r.WriteTrouble(), "read-only")
	})
}
