package delivery

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/observe/metric"
	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	giveUpAfter   = 3 * 24 * time.Hour
	shortestPause = 5 * time.Second
	longestPause  = time.Hour
	// keepFailedFor is as long as a failed timer is listed.
	keepFailedFor = 7 * 24 * time.Hour
	// leaseMargin lets a lease outlast its try, and the writes before and after that.
	leaseMargin = 2 * store.Timeout
)

// Options configure a Courier.
type Options struct {
	Store *store.Store
	Clock *clock.Clock
	// Clients are by application. The deliveries of others are left to other processes.
	Clients    map[string]*remote.Client
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Courier sends the deliveries of one store.
type Courier struct {
	Options
	tries *prometheus.CounterVec
}

// NewCourier makes a courier.
func NewCourier(options Options) *Courier {
	c := &Courier{Options: options}
	c.tries = metric.Counters(options.Registerer, "tollbridge_http_deliveries_total", "Tries of deliveries.", "app", "outcome")
	for app := range options.Clients {
		c.tries.WithLabelValues(app, "failed") // from the start, so that an alert sees the first
	}
	return c
}

// Run sends deliveries until ctx ends, and then waits for those that are on their way.
func (c *Courier) Run(ctx context.Context) {
	var lanes sync.WaitGroup
	for app := range c.Clients {
		lanes.Go(func() { newLane(c, app).run(ctx) })
	}
	lanes.Wait()
}

// Send makes one try of a delivery that is due, unless another replica takes it first.
func (c *Courier) Send(listed store.Listed) {
	d, err := decode(listed.Value)
	if err != nil || c.Clients[d.App] == nil {
		return
	}
	if taken := c.take(listed, d); taken != nil {
		c.try(d, taken)
	}
}

// take gives the record as it is then stored, or nil if it is not ours.
func (c *Courier) take(listed store.Listed, d *Delivery) []byte {
	write := d.DueAt(c.Clock.Now().Add(c.Clients[d.App].Timeout() + leaseMargin))
	write.Old = listed.Value
	if swapped, _, _ := c.Store.Swap(write); !swapped {
		return nil
	}
	return write.New
}

func (c *Courier) try(d *Delivery, taken []byte) {
	client := c.Clients[d.App]
	response, failure := client.Do(client.AsWebhook(d.Request, d.ID, c.Clock.Now()), time.Now().Add(client.Timeout()))
	outcome, write := "delivered", store.Change{Key: d.Key()}
	var err error
	if failure != nil || response.Code/100 != 2 {
		d.Error = describe(response, failure)
		outcome, write, err = c.postpone(d)
	}
	c.tries.WithLabelValues(d.App, outcome).Inc()
	if err == nil {
		write.Old = taken
		_, _, err = c.Store.Swap(write)
	}
	if err != nil {
		c.Logger.Error("cannot store a delivery; it will be sent again", "app", d.App, "id", d.ID, "error", err)
	}
}

func describe(response *remote.Response, failure *remote.Error) string {
	if failure != nil {
		return fmt.Sprintf("%.500v", failure)
	}
	return fmt.Sprint("the server answered ", response.Code)
}

// postpone gives the write that follows a try that failed. A delivery is listed as failed before it is removed, so that a crash loses none.
func (c *Courier) postpone(d *Delivery) (outcome string, _ store.Change, _ error) {
	now := c.Clock.Now()
	age := now.Sub(d.Since)
	if age < giveUpAfter {
		c.Logger.Warn("delivery will be tried again", "app", d.App, "id", d.ID, "error", d.Error)
		return "retried", d.DueAt(now.Add(min(max(shortestPause, age/2), longestPause))), nil
	}
	c.Logger.Error("delivery failed for three days, and is given up", "app", d.App, "id", d.ID, "error", d.Error)
	failed := d.DueAt(now)
	failed.TTL = keepFailedFor
	err := c.Store.Edit(store.FailedDelivery.Key(d.ID), time.Now().Add(store.Timeout), func([]byte) (store.Change, error) { return failed, nil })
	return "failed", store.Change{Key: d.Key()}, err
}
