package diameter

import (
	"context"
	"log/slog"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/creditlua"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/keeper"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/observe/span"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/store"
)

// ReservationOptions configure Reservations.
type ReservationOptions struct {
	Routes map[string]*Route // by DiameterApp
	Store  *store.Store
	// Replay lists the unknown outcomes of calls without a key.
	Replay *calls.Guard
	Clock  *clock.Clock

	TraceLevel int
	Traces     *trace.Buffer
	Tracer     *span.Tracer
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Reservations are the credit-control sessions of all LogicApps. They do what a session needs between two calls.
type Reservations struct{ keeper *keeper.Keeper }

// NewReservations makes them.
func NewReservations(options ReservationOptions) *Reservations {
	apps := map[string]*exchange.App{}
	for app, route := range options.Routes {
		apps[app] = route.app
	}
	return &Reservations{keeper.New(keeper.Options{
		Apps: apps, Store: options.Store, Replay: options.Replay, Clock: options.Clock,
		TraceLevel: options.TraceLevel, Traces: options.Traces, Tracer: options.Tracer, Logger: options.Logger, Registerer: options.Registerer,
	})}
}

// Run renews and releases reservations as they fall due, until ctx ends.
func (v *Reservations) Run(ctx context.Context) { v.keeper.Run(ctx) }

// Attend does what a due reservation needs, unless it has changed since it was listed. It logs what goes wrong.
func (v *Reservations) Attend(listed store.Listed) { v.keeper.Attend(listed) }

// Serve answers a Re-Auth-Request or an Abort-Session-Request for a reservation. For any other request it reports false, and does nothing.
func (v *Reservations) Serve(app string, request *codec.Message, reply func(result uint32, avps []*diam.AVP) bool) bool {
	return v.keeper.Serve(app, request, reply)
}

// Reversing suits calls.Records.Reversing. It takes a reversed charge off its reservation's total.
func (v *Reservations) Reversing(step *calllog.Step) (*store.Change, error) {
	return v.keeper.Reversing(step)
}

// Holds suits calls.Records.Holds.
func (v *Reservations) Holds() calls.Holds { return v.keeper }

// Refund makes an operator's refund of a payment, at most once. Its error is one of calls.Guard.Run.
func (v *Reservations) Refund(ctx context.Context, payment *store.Payment, order calls.RefundOrder) (calls.RefundResult, error) {
	return creditlua.New(creditlua.Options{Encode: EncodeAVPs, Keeper: v.keeper, TraceLevel: v.keeper.TraceLevel}).Refund(ctx, payment, order)
}
