package postgres

import (
	"context"
	"encoding/json"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// After a failover, only a replica whose own writes were lost can tell. So no replica takes a payment on a server that is new to it,
// until the others have had time to look and to save the alarm. A replica that starts learns from a record which server came before.

// newServerPause covers a read that times out on the old server, the head start of that host, and a new connection.
const newServerPause = 3 * time.Second

const awaitsOthers = "the store's server has changed or restarted; payments wait a few seconds, while the replicas check that it has their writes"

// serverKey has the server that was last admitted. A store without it has not had its first start.
var serverKey = store.Watch.Key("server")

const serverVersion = 1

// server tells one run of a PostgreSQL server from another.
type server struct {
	Version int `json:"version"`
	// Started is in Unix microseconds.
	Started int64 `json:"started"`
	// Table is the OID of tollbridge_records. A failover and pg_upgrade keep it, and a restored dump has another.
	Table int64 `json:"table"`
	// isReadOnly makes a standby that is promoted a new server.
	isReadOnly bool
}

// meeting is the server that answered last.
type meeting struct {
	server      server
	pausedUntil time.Time
}

// admission is a store.Admission.
type admission struct {
	backend    store.Backend
	continuity *store.Continuity
	log        *slog.Logger
	pause      time.Duration

	meeting atomic.Pointer[meeting]
	// verdict is nil until the server has been judged.
	verdict atomic.Pointer[verdict]

	mu           sync.Mutex
	isFirstStart bool
	saved        server
}

// Attach implements store.Watchful.
func (s *Backend) Attach(c *store.Continuity, log *slog.Logger) store.Admission {
	a := &admission{backend: s, continuity: c, log: log, pause: newServerPause}
	s.server.trail = newTrail(c, a)
	return a
}

// verdict is what the server's settings allow. Each text is "" if all is well.
type verdict struct{ unfit, wrongTables string }

func (a *admission) Objection() string {
	if v := a.verdict.Load(); v != nil && v.unfit != "" {
		return v.unfit
	}
	if m := a.meeting.Load(); m != nil && time.Now().Before(m.pausedUntil) {
		return awaitsOthers
	}
	return ""
}

func (a *admission) WrongTables() string {
	if a.verdict.Load() == nil {
		return ""
	}
	return a.verdict.Load().wrongTables
}

// meet is told which server has answered an operation, before that returns.
func (a *admission) meet(now server) {
	if a.meeting.Load() == nil && a.meeting.CompareAndSwap(nil, &meeting{server: now}) {
		return
	}
	if a.meeting.Load().server != now {
		a.pauseFor(now)
	}
}

func (a *admission) pauseFor(now server) {
	a.meeting.Store(&meeting{now, time.Now().Add(a.pause)})
	a.log.Info(awaitsOthers)
}

func (a *admission) JudgeOnce(ctx context.Context) error {
	if a.verdict.Load() != nil {
		return nil
	}
	health, err := a.backend.Health(ctx)
	if err != nil {
		return err
	}
	return a.Judge(ctx, health)
}

func (a *admission) Judge(ctx context.Context, health store.Health) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	before := a.verdict.Load()
	if before == nil {
		if err := a.recall(ctx); err != nil {
			return err
		}
	}
	now := &verdict{unfit: health.Unfit, wrongTables: health.Risks[store.Replaced]}
	if a.isFirstStart && now.unfit == "" {
		now.unfit = health.UnfitAtFirst
		a.isFirstStart = now.unfit != ""
	}
	a.verdict.Store(now)
	if now.unfit != "" && (before == nil || *before != *now) {
		a.log.Error("the store is not fit for payments", "advice", now.unfit)
	}
	return nil
}

// recall compares the server with the one that the store's replicas used last.
func (a *admission) recall(ctx context.Context) error {
	value, err := a.backend.Get(ctx, serverKey)
	if err != nil {
		return err
	}
	if value == nil {
		a.isFirstStart = true
		return nil
	}
	now := a.meeting.Load().server
	isKnown := json.Unmarshal(value, &a.saved) == nil && a.saved.Version == serverVersion
	if isKnown && a.saved.Table != now.Table {
		a.continuity.NoteLoss()
	}
	if a.saved != now {
		a.pauseFor(now)
	}
	return nil
}

// Save waits until the pause is over.
func (a *admission) Save(ctx context.Context) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := a.meeting.Load().server
	if a.saved == now || a.Objection() != "" {
		return nil
	}
	old, err := a.backend.Get(ctx, serverKey)
	if err != nil {
		return err
	}
	value, _ := json.Marshal(now) // cannot fail
	swapped, _, err := a.backend.Swap(ctx, store.Change{Key: serverKey, Old: old, New: value})
	if swapped {
		a.saved = now
	}
	return err
}
