package delivery

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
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

// Send is for handler tests. It makes one try of a delivery that is due, or puts it off until its server's pause ends.
// Its pauses have no jitter, so that a test goes the same way each time.
func (c *Courier) Send(listed store.Listed) {
	d, err := decode(listed.Value)
	if err != nil || c.Clients[d.App] == nil {
		return
	}
	if until, _ := c.PausedUntil(d.App); !until.IsZero() { // a memory store cannot fail
		c.move(listed, d, until.Add(time.Millisecond))
	} else if taken := c.take(listed, d); taken != nil {
		c.try(d, taken, noJitter)
	}
}

// take gives the record as it is then stored, or nil if it is not ours.
func (c *Courier) take(listed store.Listed, d *Delivery) []byte {
	return c.move(listed, d, c.Clock.Now().Add(c.Clients[d.App].DeliveryTimeout()+leaseMargin))
}

func (c *Courier) move(listed store.Listed, d *Delivery, due time.Time) []byte {
	write := d.DueAt(due)
	write.Old = listed.Value
	if swapped, _, _ := c.Store.Swap(write); !swapped {
		return nil
	}
	return write.New
}

// try judges by the response's status alone. If an operator has cancelled the delivery meanwhile, it stays so.
func (c *Courier) try(d *Delivery, taken []byte, jitter func(time.Duration) time.Duration) {
	response, failure := c.Clients[d.App].Deliver(d.Request, d.ID, c.Clock.Now())
	if failure != nil {
		response = &remote.Response{}
	}
	d.Error = describe(response, failure)

	var outcome string
	var err error
	switch {
	case response.Code/100 == 2:
		outcome = "delivered"
		_, _, err = c.Store.Swap(store.Change{Key: d.Key(), Old: taken})
	case response.Code == http.StatusGone, c.Clock.Now().Sub(d.Since) >= giveUpAfter:
		outcome = "failed"
		err = errors.Join(c.obey(d.App, response, jitter), c.giveUp(d, taken))
	default:
		outcome = "retried"
		err = errors.Join(c.obey(d.App, response, jitter), c.postpone(d, taken, jitter))
	}
	c.tries.WithLabelValues(d.App, outcome).Inc()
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

// obey gives the server the pause that its response asks for.
func (c *Courier) obey(app string, response *remote.Response, jitter func(time.Duration) time.Duration) error {
	now := c.Clock.Now()
	asked := askedPause(response, now)
	if asked == 0 {
		return nil
	}
	until := now.Add(asked + jitter(asked))
	c.Logger.Warn("a server's deliveries pause, as it has asked", "app", app, "until", until.UTC())
	return c.pauseServer(app, until)
}

func (c *Courier) postpone(d *Delivery, taken []byte, jitter func(time.Duration) time.Duration) error {
	c.Logger.Warn("delivery will be tried again", "app", d.App, "id", d.ID, "error", d.Error)
	now := c.Clock.Now()
	wait := min(max(shortestPause, now.Sub(d.Since)/2), longestPause)
	write := d.DueAt(now.Add(wait + jitter(wait)))
	write.Old = taken
	_, _, err := c.Store.Swap(write)
	return err
}

// giveUp moves a delivery to the list of those that have failed.
func (c *Courier) giveUp(d *Delivery, taken []byte) (err error) {
	c.Logger.Error("delivery is given up", "app", d.App, "id", d.ID, "error", d.Error)
	failed := d.DueAt(c.Clock.Now())
	failed.Key = store.FailedDelivery.Key(d.ID)
	failed.TTL = keepFailedFor
	failed.Old, err = c.Store.Get(failed.Key)
	if err == nil {
		_, err = c.Store.SwapAll(failed, store.Change{Key: d.Key(), Old: taken})
	}
	return err
}
