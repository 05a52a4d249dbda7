// Package keeper stores reservations and sends their requests: those that scripts ask for, and those that fall due.
// The rules are in package reservation.
package keeper

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/observe/metric"
	"github.com/tollbridge/tollbridge/internal/observe/span"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
)

// maxUpkeep is how many reservations a replica renews or releases at once.
const maxUpkeep = 64

// Options are as in diameter.ReservationOptions.
type Options struct {
	Apps   map[string]*exchange.App
	Store  *store.Store
	Replay *calls.Guard
	Clock  *clock.Clock

	TraceLevel int
	Traces     *trace.Buffer
	Tracer     *span.Tracer
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Keeper has the reservations of one store.
type Keeper struct {
	Options
	steps *prometheus.CounterVec
}

// New makes a keeper.
func New(options Options) *Keeper {
	return &Keeper{options, metric.Counters(options.Registerer, "tollbridge_reservation_steps_total",
		"Requests of reservations, by their purpose and how they ended.", "step", "outcome")}
}

// Now is the time by which reservations go.
func (k *Keeper) Now() time.Time { return k.Clock.Now() }

// Run renews and releases reservations as they fall due, until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	var watcher sync.WaitGroup
	watcher.Go(func() { k.watchServers(ctx) })
	k.Store.Follow(ctx, store.Reservation, maxUpkeep, k.Attend)
	watcher.Wait()
}

// Attend does what a due reservation needs, unless it has changed since it was listed. It logs what goes wrong.
func (k *Keeper) Attend(listed store.Listed) {
	if stored, err := k.Store.Get(listed.Key); err != nil || !bytes.Equal(stored, listed.Value) {
		return
	}
	upkeep := k.upkeep()
	k.endUpkeep(upkeep, k.attend(upkeep, listed.Key))
}

func (k *Keeper) attend(upkeep *logic.Call, key store.Key) error {
	r, err := k.Load(key)
	switch now := k.Now(); {
	case err != nil || r == nil || r.IsBusy(now):
		return err
	case r.Owed(now) == nil && r.Alarm == nil:
	case k.Apps[r.App] == nil:
		r.Orphan(now)
	default:
		_, err = k.CatchUp(upkeep, key)
		return err
	}
	_, _, err = k.Store.Swap(r.Change(k.Now())) // with a later time
	return err
}

// Reversing gives the change that takes a reversed charge off its reservation, or nil if the step has no reservation that is left.
func (k *Keeper) Reversing(step *calllog.Step) (*store.Change, error) {
	key, isOfReservation := reservation.KeyOfSession(step.SessionID)
	if !isOfReservation || step.Money.Action != calllog.Charge || step.Money.Amount == "" {
		return nil, nil
	}
	stored, err := k.Store.Get(key)
	if err != nil {
		return nil, err
	}
	r, err := reservation.Decode(stored)
	if r == nil {
		return nil, err
	}
	r.Reverse(step.Money.Number, step.Money.Amount)
	return new(r.Change(k.Now())), nil
}

// upkeepTime bounds the wait for a turn and one request. The DiameterApp's own timeout is usually far shorter.
const upkeepTime = 30 * time.Second

func (k *Keeper) upkeep() *logic.Call {
	upkeep := logic.Upkeep("reservation-"+strings.ToLower(rand.Text()[:12]), "reservation", time.Now().Add(upkeepTime), k.Logger)
	if k.TraceLevel > 0 {
		upkeep.Trace = &trace.Trace{ID: upkeep.ID, Operation: upkeep.Script.Name, Start: time.Now()}
	}
	upkeep.Spans = k.Tracer.Begin("reservation upkeep", upkeep.ID, upkeep.Trace)
	return upkeep
}

func (k *Keeper) endUpkeep(upkeep *logic.Call, err error) {
	outcome := "ok"
	if err != nil {
		outcome = "error"
		upkeep.Print(slog.LevelWarn, "cannot attend to a reservation; it will be looked at again", slog.String("error", err.Error()))
	}
	// Upkeep that found nothing to do is not worth showing.
	if upkeep.Spans.IsUsed() {
		upkeep.Spans.Own().EndWith(outcome, err != nil)
	}
	if upkeep.Trace != nil && len(upkeep.Trace.Events) > 0 {
		k.Traces.End(upkeep.Trace, outcome, err)
	}
}

type commit = func(store.Change) (swapped bool, current []byte, err error)

// edit leaves a record that is not there alone.
func (k *Keeper) edit(key store.Key, commit commit, change func(*reservation.Reservation) (changed bool)) error {
	return k.Store.EditWith(key, time.Now().Add(store.Timeout), func(stored []byte) (store.Change, error) {
		r, err := reservation.Decode(stored)
		if r == nil || !change(r) {
			return store.Change{}, cmp.Or(err, store.ErrUnchanged)
		}
		return r.Change(k.Now()), nil
	}, commit)
}
