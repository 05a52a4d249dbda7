package postgres

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/storetest"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestFirstOperationAfterTheLossOfOneWriteHalts(t *testing.T) {
	primary := StartPostgres(t)
	pooler := primary.StartPgBouncer(t) + forPoolers
	operations := map[string]func(storetest.Replica) error{
		"Swap": storetest.Replica.Write,
		"SwapAll": func(r storetest.Replica) error {
			_, err := r.SwapAll(store.Change{Key: storetest.NewKey(), New: []byte("a")}, store.Change{Key: storetest.NewKey(), New: []byte("b")})
			return err
		},
		"GetCall": func(r storetest.Replica) error {
			_, _, err := r.GetCall(storetest.NewKey(), store.CallName{Key: "k"})
			return err
		},
	}
	// Each operation has replicas of its own, which make it first after the failover.
	replicas := map[string][]storetest.Replica{}
	for name := range operations {
		replicas[name] = []storetest.Replica{startReplica(t, primary.URL), startReplica(t, pooler)}
	}
	bystander := startReplica(t, pooler)
	standby := primary.StartAsyncStandby(t)
	standby.AwaitReplay(t, primary)
	standby.Crash(t)
	for name, operation := range operations {
		for _, r := range replicas[name] {
			Must(t, operation(r))
			if name == "GetCall" {
				Must(t, r.Write())
			}
		}
	}
	primary.Crash(t)
	standby.RestartAt(t, primary)

	// A standby may not show all that it has received, so it proves nothing.
	first := replicas["GetCall"][1]
	Eventually(t, "the pooler leads to the standby", func() bool { return errors.Is(operations["GetCall"](first), errBehind) })
	Equal(t, first.Alarm(), "")

	standby.Promote(t)
	for name, operation := range operations {
		for _, r := range replicas[name] {
			Eventually(t, name+" succeeds", func() bool { return operation(r) == nil })
			Contains(t, r.WhyHalted(), "went back in time", "clear-alarm")
		}
	}
	bystander.AwaitWrite()
	Equal(t, bystander.Alarm(), "")

	for _, pair := range replicas {
		for _, r := range pair {
			Equal(t, r.Shows(store.RolledBack), true)
		}
	}
	Contains(t, first.Log.String(), "the store has lost replay keys", "went back in time")
	for _, r := range []storetest.Replica{bystander, newReplica(t, open(t, pooler, ""))} {
		r.AwaitWrite()
		Contains(t, r.WhyHalted(), "went back in time")
	}

	alarm, err := store.ClearAlarm(t.Context(), open(t, pooler, ""))
	Must(t, err)
	Equal(t, alarm.Risk, store.RolledBack)
	for _, r := range []storetest.Replica{first, bystander} {
		Equal(t, r.Shows(store.RolledBack), false)
		Must(t, r.Write())
		Equal(t, r.WhyHalted(), "<nil>")
	}
}

func TestIdleReplicaSavesTheAlarmForTheOthers(t *testing.T) {
	server := StartPostgres(t)
	idle := startReplica(t, server.URL)
	idle.StartWatch()
	server.SQL(t, "TRUNCATE tollbridge_records")
	other := open(t, server.URL, "")
	Eventually(t, "the alarm is saved", func() bool { return storetest.Contract{Backend: other}.Value(t, store.AlarmKey) != "" })
	Contains(t, startReplica(t, server.URL).WhyHalted(), "emptied or replaced")
}

func TestServerThatLosesNothingRaisesNoAlarm(t *testing.T) {
	primary := StartPostgres(t)
	standby := primary.StartStandby(t)
	both := strings.Replace(primary.URL, primary.Address, primary.Address+","+standby.Address, 1)
	r := startReplica(t, both)
	r.StartWatch()
	ctx, stop := context.WithCancel(t.Context())
	var load sync.WaitGroup
	defer load.Wait()
	defer stop()
	for range 8 {
		load.Go(func() {
			for ctx.Err() == nil {
				// Each of these fails now and then, which is the point.
				_ = r.Write()
				_, _ = r.SwapAll(store.Change{Key: storetest.NewKey(), New: []byte("a")}, store.Change{Key: storetest.NewKey(), Old: []byte("absent"), New: []byte("b")})
				_, _ = r.SwapAll(store.Change{Key: storetest.NewKey(), New: []byte("a")}, store.Change{Key: storetest.NewKey(), New: []byte("b")})
				_, _ = r.Get(storetest.NewKey())
				r.Sweep(ctx)
				time.Sleep(time.Millisecond)
			}
		})
	}
	for _, fault := range []func(){
		func() {
			primary.SQL(t, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()")
		},
		func() { primary.Crash(t); primary.Restart(t) },
		func() { primary.Crash(t); standby.Promote(t) },
	} {
		fault()
		for range 20 {
			r.AwaitWrite()
		}
		Equal(t, r.Alarm(), "")
	}
}

func TestSweepLeavesOnlyTheLastMark(t *testing.T) {
	server := StartPostgres(t)
	r := startReplica(t, server.URL)
	for range 20 {
		Must(t, r.Write())
	}
	const marks = "SELECT count(*) FROM tollbridge_records WHERE space = 7 AND expires IS NOT NULL"
	r.Sweep(t.Context())
	Equal(t, server.SQL(t, marks), "1")
	Must(t, r.Write())
	Equal(t, r.WhyHalted(), "<nil>")
}
