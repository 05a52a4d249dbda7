package diameter

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/reservation"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/metric"
	"github.com/tollbridge/tollbridge/internal/replay"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/trace"
	"github.com/tollbridge/tollbridge/logic"
)

// maxUpkeep is how many reservations a replica renews or releases at once.
const maxUpkeep = 64

// ReservationOptions configure Reservations.
type ReservationOptions struct {
	Routes map[string]*Route // by DiameterApp
	Store  *store.Store
	// Replay lists the unknown outcomes of calls without a key. Books has those of all calls.
	Replay *replay.Guard
	Books  func() replay.Books
	Clock  *clock.Clock

	TraceLevel int
	Traces     *trace.Buffer
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Reservations are the credit-control sessions of all LogicApps. They do what a session needs between two calls.
type Reservations struct {
	options ReservationOptions
	steps   *prometheus.CounterVec
}

// NewReservations makes them.
func NewReservations(options ReservationOptions) *Reservations {
	return &Reservations{options, metric.Counters(options.Registerer, "tollbridge_reservation_steps_total",
		"Requests of reservations, by their purpose and how they ended.", "step", "outcome")}
}

func (v *Reservations) now() time.Time { return v.options.Clock.Now() }

// Run renews and releases reservations as they fall due, until ctx ends.
func (v *Reservations) Run(ctx context.Context) {
	v.options.Store.Follow(ctx, store.Reservation, maxUpkeep, v.Attend)
}

// Attend does what a due reservation needs, unless it has changed since it was listed. It logs what goes wrong.
func (v *Reservations) Attend(listed store.Listed) {
	if stored, err := v.options.Store.Get(listed.Key); err != nil || !bytes.Equal(stored, listed.Value) {
		return
	}
	errand := v.errand()
	v.endErrand(errand, v.attend(errand, listed.Key))
}

func (v *Reservations) attend(errand *logic.Call, key store.Key) error {
	r, err := v.load(key)
	switch now := v.now(); {
	case err != nil || r == nil || r.IsBusy(now):
		return err
	case r.Owed(now) == nil:
	case v.options.Routes[r.App] == nil:
		errand.Log(slog.LevelWarn, "a reservation belongs to a DiameterApp that is not configured", slog.String("app", r.App))
		r.Postpone(now)
	default:
		_, err = v.catchUp(errand, key)
		return err
	}
	_, err = r.Save(v.options.Store, v.now()) // with a later time
	return err
}

// errandTime bounds the wait for a turn and one request. The DiameterApp's own timeout is usually far shorter.
const errandTime = 30 * time.Second

func (v *Reservations) errand() *logic.Call {
	errand := logic.Errand("reservation-"+strings.ToLower(rand.Text()[:12]), "reservation", time.Now().Add(errandTime), v.options.Logger)
	if v.options.TraceLevel > 0 {
		errand.Trace = &trace.Trace{ID: errand.ID, Operation: errand.Script.Name, Start: time.Now()}
	}
	return errand
}

func (v *Reservations) endErrand(errand *logic.Call, err error) {
	outcome := "ok"
	if err != nil {
		outcome = "error"
		errand.Log(slog.LevelWarn, "cannot attend to a reservation; it will be looked at again", slog.String("error", err.Error()))
	}
	if errand.Trace != nil && len(errand.Trace.Events) > 0 {
		v.options.Traces.End(errand.Trace, outcome, err)
	}
}

// Serve answers a Re-Auth-Request or an Abort-Session-Request for a reservation. For any other request it reports false, and does nothing.
func (v *Reservations) Serve(app string, request *codec.Message, reply func(result uint32, avps []*diam.AVP) bool) bool {
	command, session := request.Header.CommandCode, string(request.AVPs.Find(avp.SessionID))
	key, ours := reservation.KeyOfSession(session)
	if !ours || command != diam.ReAuth && command != diam.AbortSession {
		return false
	}
	errand, result := v.errand(), uint32(diam.UnknownSessionID)
	err := v.edit(key, func(r *reservation.Reservation) (changed bool) {
		if result = diam.UnknownSessionID; r.SessionID == session && r.App == app {
			result, changed = react(r, command, v.now())
		}
		return changed
	})
	if err != nil {
		result = diam.UnableToComply
	}
	if dictionary := v.options.Routes[app].Dictionary(); errand.Trace != nil {
		errand.Trace.Add(trace.PeerRequest, dictionary.Title(request), dictionary.Format(request))
		errand.Trace.Add(trace.PeerAnswer, fmt.Sprint(result), "")
	}
	if reply(result, nil); result/1000 == 2 {
		_, err = v.catchUp(errand, key)
	}
	v.endErrand(errand, err)
	return true
}

// react follows RFC 8506, section 5.5, and RFC 6733, section 8.5.
func react(r *reservation.Reservation, command uint32, now time.Time) (result uint32, changed bool) {
	switch {
	case command == diam.AbortSession && !r.IsClosed():
		r.Abort(now)
		return diam.Success, true
	case r.IsOver(now):
		return diam.UnknownSessionID, false
	case len(r.Steps) > 0:
		return diam.Success, false // the request that is out serves as the update
	}
	r.Reauthorize(now)
	return diam.LimitedSuccess, true
}

// edit leaves a record that is not there alone.
func (v *Reservations) edit(key store.Key, change func(*reservation.Reservation) (changed bool)) error {
	return v.options.Store.Edit(key, time.Now().Add(store.Timeout), func(stored []byte) (store.Change, error) {
		r, err := reservation.Decode(stored)
		if r == nil || !change(r) {
			return store.Change{}, cmp.Or(err, store.ErrUnchanged)
		}
		return r.Change(v.now()), nil
	})
}
