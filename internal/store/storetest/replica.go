package storetest

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// Replica is a Store whose checks the test makes itself.
type Replica struct {
	*store.Store
	T        *testing.T
	Log      *Output
	registry *prometheus.Registry
}

// NewReplica makes one that has not looked at its store yet.
func NewReplica(t *testing.T, backend store.Backend) Replica {
	r := Replica{T: t, Log: new(Output), registry: prometheus.NewRegistry()}
	r.Store = store.New("Store", backend, r.Log.Logger(), r.registry)
	return r
}

// AwaitUp checks the store until it takes writes.
func (r Replica) AwaitUp() {
	r.T.Helper()
	Eventually(r.T, "the store is up", func() bool { return r.Check() && r.Gauge("tollbridge_store_up", "") == 1 })
}

// Gauge gives -1 for a metric that has no value.
func (r Replica) Gauge(name string, risk store.Risk) float64 {
	families, err := r.registry.Gather()
	Must(r.T, err)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			if family.GetName() == name && (risk == "" || m.GetLabel()[0].GetValue() == string(risk)) {
				return m.GetGauge().GetValue()
			}
		}
	}
	return -1
}

// Shows looks at the store again first.
func (r Replica) Shows(risk store.Risk) bool {
	r.AwaitUp()
	return r.Gauge("tollbridge_store_risk", risk) == 1
}

// Write adds a record.
func (r Replica) Write() error {
	_, _, err := r.Swap(store.Change{Key: NewKey(), New: []byte("v")})
	return err
}

// WhyHalted is "<nil>" while payments may be made.
func (r Replica) WhyHalted() string { return fmt.Sprint(r.Halt()) }

// AwaitWrite tries until a write succeeds.
func (r Replica) AwaitWrite() {
	r.T.Helper()
	Eventually(r.T, "a write succeeds", func() bool { return r.Write() == nil })
}

// StartWatch runs the replica's upkeep as the gateway does.
func (r Replica) StartWatch() {
	ctx, stop := context.WithCancel(context.Background())
	var upkeep sync.WaitGroup
	upkeep.Go(func() { r.Watch(ctx, func() {}) })
	r.T.Cleanup(func() {
		stop()
		upkeep.Wait()
	})
}
