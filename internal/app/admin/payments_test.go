package admin

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// onePageStore fails after a full page.
type onePageStore struct{ store.Backend }

func (onePageStore) Payments(_ context.Context, filter store.PaymentFilter) ([]store.Payment, error) {
	if filter.Before != "" {
		return nil, errors.New("gone")
	}
	page := make([]store.Payment, filter.Limit)
	page[len(page)-1].ID = "last"
	return page, nil
}

func TestExportOutlivesTheWriteTimeoutAndBreaksIfTheStoreFails(t *testing.T) {
	history := store.New("Store", onePageStore{}, slog.New(slog.DiscardHandler), prometheus.NewRegistry())
	s := &Server{options: Options{Calls: calls.NewRecords(history, slog.New(slog.DiscardHandler), prometheus.NewRegistry())}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(time.Nanosecond))
		s.servePayments(w, r)
	}))
	defer server.Close()
	response, err := http.Get(server.URL + "?format=csv")
	Must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	Equal(t, errors.Is(err, io.ErrUnexpectedEOF), true)
	Contains(t, string(body), "last,", cutOffLine)
}

func noRecords() *calls.Records {
	backend, _ := backends.Open(store.Location{URL: store.Memory})
	logger, registry := slog.New(slog.DiscardHandler), prometheus.NewRegistry()
	return calls.NewRecords(store.New("Store", backend, logger, registry), logger, registry)
}
