package delivery

import (
	"fmt"
	"log/slog"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/memory"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestWhatAResponseAsksFor(t *testing.T) {
	now := time.Date(1999, 12, 31, 23, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		code       int
		retryAfter string
		want       time.Duration
	}{
		{429, "3600", time.Hour}, {503, "Fri, 31 Dec 1999 23:59:59 GMT", time.Hour - time.Second}, {500, "120", 2 * time.Minute},
		{429, "", shortestPause}, {502, "soon", shortestPause}, {504, "-1", shortestPause}, {503, "Fri, 31 Dec 1999 20:00:00 GMT", shortestPause},
		{429, "99999999999999999999", longestAskedPause}, {500, "", 0}, {404, "", 0},
	} {
		Equal(t, askedPause(&remote.Response{Code: c.code, Headers: http.Header{"Retry-After": {c.retryAfter}}}, now), c.want)
	}
}

// shop is a server whose deliveries two replicas send.
type shop struct {
	*Courier
	response atomic.Pointer[remote.Response]
	tries    atomic.Int64
	ids      []string
}

func openShop(t *testing.T, deliveries int, first *remote.Response) *shop {
	s, logger, registry := &shop{}, slog.New(slog.DiscardHandler), prometheus.NewRegistry()
	s.response.Store(first)
	client := remote.NewClient(remote.Options{Name: "Shop", Registerer: registry, StandIn: func(*remote.Request) (*remote.Response, *remote.Error) {
		s.tries.Add(1)
		time.Sleep(time.Millisecond)
		return s.response.Load(), nil
	}})
	options := Options{Store: store.New("test", memory.New(1<<24, nil), logger, registry), Clients: map[string]*remote.Client{"Shop": client}, Logger: logger, Registerer: registry}
	for range deliveries {
		d := New("Shop", "", remote.Request{Method: http.MethodPost}, time.Now())
		_, _, err := options.Store.Swap(d.DueAt(time.Now()))
		Must(t, err)
		s.ids = append(s.ids, d.ID)
	}
	var replicas sync.WaitGroup
	t.Cleanup(replicas.Wait)
	for range 2 {
		s.Courier = NewCourier(options)
		courier := s.Courier
		replicas.Go(func() { courier.Run(t.Context()) })
	}
	return s
}

func (s *shop) count(space store.Space) int {
	count, _ := s.Store.CountDue(space, time.Now().AddDate(1, 0, 0))
	return count
}

var busyForAnHour = &remote.Response{Code: http.StatusTooManyRequests, Headers: http.Header{"Retry-After": {"3600"}}}

func TestAPauseIsForAllOfAServersDeliveries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openShop(t, 500, busyForAnHour)
		time.Sleep(time.Hour)
		Equal(t, s.tries.Load() <= 2*atOnce, true)

		s.response.Store(&remote.Response{Code: http.StatusOK})
		time.Sleep(7 * time.Minute)
		Equal(t, s.count(store.Delivery), 0)
	})
}

func TestAnOperatorsRetryEndsThePause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openShop(t, 50, busyForAnHour)
		time.Sleep(time.Minute)
		s.response.Store(&remote.Response{Code: http.StatusOK})
		_, err := s.Restart(s.ids[0])
		Must(t, err)
		time.Sleep(time.Second)
		Equal(t, s.count(store.Delivery), 0)
	})
}

func TestADeliveryThatIsGoneIsListedUntilItIsCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openShop(t, 1, &remote.Response{Code: http.StatusGone})
		time.Sleep(time.Minute)
		Equal(t, fmt.Sprint(s.tries.Load(), s.count(store.Delivery), s.count(store.FailedDelivery)), "1 0 1")
		for _, want := range []error{nil, schedule.ErrNotFound} {
			_, err := s.Cancel(s.ids[0])
			Equal(t, err, want)
		}
		Equal(t, s.count(store.FailedDelivery), 0)
	})
}

func TestADeliveryThatIsCancelledDuringATryStaysSo(t *testing.T) {
	for _, code := range []int{http.StatusGone, http.StatusInternalServerError} {
		synctest.Test(t, func(t *testing.T) {
			s := openShop(t, 1, &remote.Response{Code: code})
			time.Sleep(lookEvery + time.Millisecond/2)
			_, err := s.Cancel(s.ids[0])
			Must(t, err)
			time.Sleep(time.Minute)
			Equal(t, fmt.Sprint(s.tries.Load(), s.count(store.Delivery), s.count(store.FailedDelivery)), "1 0 0")
		})
	}
}

func TestJitterSpreadsTries(t *testing.T) {
	seen := map[time.Duration]bool{}
	for range 100 {
		extra := jitter(time.Hour)
		Equal(t, extra >= 0 && extra <= 6*time.Minute, true)
		seen[extra] = true
	}
	Equal(t, len(seen) > 50, true)
}
