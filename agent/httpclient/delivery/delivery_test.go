package delivery

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestADeliveryIsListedAfterThreeDaysAndCanBeRestarted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		logger, registry := slog.New(slog.DiscardHandler), prometheus.NewRegistry()
		backend, err := backends.Open(store.Location{URL: store.Memory, MemoryBytes: 1 << 20})
		Must(t, err)
		records := store.New("test", backend, logger, registry)
		d := New("Shop", "", remote.Request{Method: http.MethodPost, Path: "/events"}, time.Now())
		var status, tries atomic.Int64
		server := func(r *remote.Request) (*remote.Response, *remote.Error) {
			tries.Add(1)
			Equal(t, r.Headers.Get("Webhook-Id"), d.ID)
			return &remote.Response{Code: int(status.Load())}, nil
		}
		client := remote.NewClient(remote.Options{Name: "Shop", StandIn: server, Registerer: registry})
		c := NewCourier(Options{Store: records, Clients: map[string]*remote.Client{"Shop": client}, Logger: logger, Registerer: registry})
		list := func(space store.Space) []schedule.Entry {
			entries, _, err := (&schedule.Schedule{Store: records}).List(store.Beginning(space), 10, Describe)
			Must(t, err)
			return entries
		}

		status.Store(http.StatusFound)
		_, _, err = records.Swap(d.DueAt(time.Now()))
		Must(t, err)
		for waiting := list(store.Delivery); len(waiting) > 0; waiting = list(store.Delivery) {
			time.Sleep(time.Until(waiting[0].Due))
			due, _, _ := records.Due(store.Beginning(store.Delivery), time.Now(), 1)
			c.Send(due[0])
		}
		Equal(t, time.Since(d.Since).Truncate(time.Hour), giveUpAfter)
		failed := list(store.FailedDelivery)[0]
		Equal(t, fmt.Sprint(failed.State, ", ", failed.Script, ", ", failed.Error), "failed, POST /events, the server answered 302")

		status.Store(http.StatusNoContent)
		tries.Store(0)
		_, err = c.Restart(d.ID)
		Must(t, err)
		ctx, stop := context.WithTimeout(t.Context(), time.Minute)
		defer stop()
		c.Run(ctx)
		Equal(t, fmt.Sprint(tries.Load(), list(store.Delivery), list(store.FailedDelivery)), "1 [] []")
		_, err = c.Restart(d.ID)
		Equal(t, err, schedule.ErrNotFound)
	})
}
