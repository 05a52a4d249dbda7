package sqlite

import (
	"bytes"
	"fmt"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/memory"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// onSmallVolume runs the test again in a namespace that has a volume of 16 MiB. Only that run gets its path.
func onSmallVolume(t *testing.T) string {
	const variable = "TOLLBRIDGE_TEST_VOLUME"
	if dir := os.Getenv(variable); dir != "" {
		Run(t, "", "mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", dir)
		return dir
	}
	unshare := Need(t, "unshare")
	if _, err := Try("", unshare, "-rm", "mount", "-t", "tmpfs", "tmpfs", t.TempDir()); err != nil {
		t.Skip("this system lets no user mount a volume")
	}
	t.Setenv(variable, t.TempDir())
	Run(t, "", unshare, "-rm", os.Args[0], "-test.run=^"+t.Name()+"$")
	return ""
}

func freeBytes(t *testing.T, backend store.Backend) int64 {
	health, err := backend.Health(t.Context())
	Must(t, err)
	return *health.FreeBytes
}

func TestFreeBytesAreThoseOfTheVolumeBehindALink(t *testing.T) {
	dir := onSmallVolume(t)
	if dir == "" {
		return
	}
	link := t.TempDir() + "/db"
	Must(t, os.Symlink(Files{"db": ""}.Write(t, dir)+"/db", link))
	free := startReplica(t, "sqlite:"+link).Gauge("tollbridge_store_free_bytes", "")
	Equal(t, free > 11<<20 && free <= 12<<20, true)
	Equal(t, startMemory(t).Gauge("tollbridge_store_free_bytes", ""), -1)
}

func startMemory(t *testing.T) storetest.Replica {
	r := storetest.NewReplica(t, memory.New(1<<20, nil))
	r.AwaitUp()
	return r
}

// fill writes records until the store refuses them, and counts them.
func fill(t *testing.T, backend store.Backend, ttl time.Duration) int {
	var writers sync.WaitGroup
	for range 32 {
		writers.Go(func() {
			var err error
			for err == nil {
				_, _, err = backend.Swap(t.Context(), store.Change{Key: storetest.NewKey(), New: bytes.Repeat([]byte("v"), 1400), TTL: ttl})
			}
			Contains(t, fmt.Sprint(err), "disk is full")
		})
	}
	writers.Wait()
	return storetest.Count(t, backend, "tollbridge_records")
}

func TestSQLiteThatFilledItsVolumeRecoversOnceItsKeysExpire(t *testing.T) {
	dir := onSmallVolume(t)
	if dir == "" {
		return
	}
	// Nothing sweeps meanwhile, so the expired records keep their room.
	first, err := Open("db", store.Location{Dir: dir})
	Must(t, err)
	empty := freeBytes(t, first)
	held := fill(t, first, time.Millisecond)
	Equal(t, empty > 11<<20 && freeBytes(t, first) < 1<<20, true)
	Equal(t, held > 4000, true)

	// The first is left open, as after a kill: closing it would empty the log.
	defer func() { Must(t, first.Close()) }()
	for _, backend := range []store.Backend{open(t, "sqlite:db", dir), first} {
		r := storetest.NewReplica(t, backend)
		Eventually(t, "the records are swept", func() bool {
			if r.Check() {
				r.Sweep(t.Context())
			}
			return storetest.Count(t, backend, "tollbridge_records") < 10
		})
		r.AwaitUp()
		Equal(t, r.Gauge("tollbridge_store_free_bytes", "") > 11<<20, true)
		Equal(t, fill(t, backend, time.Millisecond) > held*9/10, true)
	}
}
