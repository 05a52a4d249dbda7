package store

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func (r replica) awaitWrite() {
	r.t.Helper()
	Eventually(r.t, "a write succeeds", func() bool { return r.write() == nil })
}

// watch runs the replica's upkeep as the gateway does.
func (r replica) watch() {
	ctx, stop := context.WithCancel(context.Background())
	var upkeep sync.WaitGroup
	upkeep.Go(func() { r.Watch(ctx, func() {}) })
	r.t.Cleanup(func() {
		stop()
		upkeep.Wait()
	})
}

func TestFirstOperationAfterTheLossOfOneWriteHalts(t *testing.T) {
	primary := StartPostgres(t)
	pooler := primary.StartPgBouncer(t) + forPoolers
	operations := map[string]func(replica) error{
		"Swap": replica.write,
		"SwapAll": func(r replica) error {
			_, err := r.SwapAll(Change{Key: newKey(), New: []byte("a")}, Change{Key: newKey(), New: []byte("b")})
			return err
		},
		"GetCall": func(r replica) error {
			_, _, err := r.GetCall(newKey(), CallName{Key: "k"})
			return err
		},
	}
	// Each operation has replicas of its own, which make it first after the failover.
	replicas := map[string][]replica{}
	for name := range operations {
		replicas[name] = []replica{startReplica(t, primary.URL), startReplica(t, pooler)}
	}
	bystander := startReplica(t, pooler)
	standby := primary.StartAsyncStandby(t)
	standby.AwaitReplay(t, primary)
	standby.Crash(t)
	for name, operation := range operations {
		for _, r := range replicas[name] {
			Must(t, operation(r))
			if name == "GetCall" {
				Must(t, r.write())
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
			Contains(t, r.halt(), "went back in time", "clear-alarm")
		}
	}
	bystander.awaitWrite()
	Equal(t, bystander.Alarm(), "")

	for _, pair := range replicas {
		for _, r := range pair {
			Equal(t, r.shows(RolledBack), true)
		}
	}
	Contains(t, first.output.String(), "the store has lost replay keys", "went back in time")
	for _, r := range []replica{bystander, newReplica(t, open(t, pooler, ""))} {
		r.awaitWrite()
		Contains(t, r.halt(), "went back in time")
	}

	alarm, err := ClearAlarm(t.Context(), open(t, pooler, ""))
	Must(t, err)
	Equal(t, alarm.Risk, RolledBack)
	for _, r := range []replica{first, bystander} {
		Equal(t, r.shows(RolledBack), false)
		Must(t, r.write())
		Equal(t, r.halt(), "<nil>")
	}
}

func TestIdleReplicaSavesTheAlarmForTheOthers(t *testing.T) {
	server := StartPostgres(t)
	idle := startReplica(t, server.URL)
	idle.watch()
	server.SQL(t, "TRUNCATE tollbridge_records")
	other := open(t, server.URL, "")
	Eventually(t, "the alarm is saved", func() bool { return contract{other}.get(t, alarmKey) != "" })
	Contains(t, startReplica(t, server.URL).halt(), "emptied or replaced")
}

func TestServerThatLosesNothingRaisesNoAlarm(t *testing.T) {
	primary := StartPostgres(t)
	standby := primary.StartStandby(t)
	both := strings.Replace(primary.URL, primary.Address, primary.Address+","+standby.Address, 1)
	r := startReplica(t, both)
	r.watch()
	ctx, stop := context.WithCancel(t.Context())
	var load sync.WaitGroup
	defer load.Wait()
	defer stop()
	for range 8 {
		load.Go(func() {
			for ctx.Err() == nil {
				// Each of these fails now and then, which is the point.
				_ = r.write()
				_, _ = r.SwapAll(Change{Key: newKey(), New: []byte("a")}, Change{Key: newKey(), Old: []byte("absent"), New: []byte("b")})
				_, _ = r.SwapAll(Change{Key: newKey(), New: []byte("a")}, Change{Key: newKey(), New: []byte("b")})
				_, _ = r.Get(newKey())
				r.sweep(ctx)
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
			r.awaitWrite()
		}
		Equal(t, r.continuity.losses.Load(), 0)
	}
}

func TestSweepLeavesOnlyTheLastMark(t *testing.T) {
	server := StartPostgres(t)
	r := startReplica(t, server.URL)
	for range 20 {
		Must(t, r.write())
	}
	const marks = "SELECT count(*) FROM tollbridge_records WHERE space = 7 AND expires IS NOT NULL"
	r.sweep(t.Context())
	Equal(t, server.SQL(t, marks), "1")
	Must(t, r.write())
	Equal(t, r.halt(), "<nil>")
}
