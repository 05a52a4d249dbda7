package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/go-chi/chi/v5"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
)

// badRequest is a mistake of the API's caller.
type badRequest struct{ error }

func (b badRequest) Unwrap() error { return b.error }

func statusOf(err error) int {
	_, bad := errors.AsType[badRequest](err)
	switch {
	case err == nil:
		return http.StatusOK
	case bad, errors.Is(err, calls.ErrCursor):
		return http.StatusBadRequest
	case errors.Is(err, calls.ErrNotFound), errors.Is(err, calls.ErrNoRecord), errors.Is(err, errNoPayment), errors.Is(err, schedule.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, calls.ErrRefused), errors.Is(err, schedule.ErrRefused):
		return http.StatusConflict
	}
	return http.StatusServiceUnavailable
}

// api writes a handler's result as JSON, or its error as {"error": "..."}.
func api[T any](handle func(http.ResponseWriter, *http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		result, err := handle(w, r)
		if err != nil {
			writeAPIError(w, err)
			return
		}
		writeAPIAnswer(w, http.StatusOK, result)
	}
}

func writeAPIError(w http.ResponseWriter, err error) {
	writeAPIAnswer(w, statusOf(err), map[string]string{"error": err.Error()})
}

func writeAPIAnswer[T any](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	_ = encoder.Encode(body) // nothing can be done for a client that has gone
}

const (
	maxNoteBytes = 4 << 10
	maxBodyBytes = 2 * maxNoteBytes
)

// readBody refuses an unknown field or filter. A misspelt "granted" would settle the whole amount, and an erasure that was meant for a span would take all.
func readBody[T any](w http.ResponseWriter, r *http.Request, example string) (body T, _ error) {
	if _, err := strictQuery(r); err != nil {
		return body, err
	}
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxBodyBytes))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil {
		return body, badRequest{fmt.Errorf("expected %s: %w", example, err)}
	}
	return body, nil
}

func (s *Server) routeAPI(router chi.Router) {
	router.Get("/api/status", api(s.status))
	router.Get("/api/outcomes", api(s.listOutcomes))
	router.Get("/api/outcomes/{id}", api(s.showOutcome))
	router.Post("/api/outcomes/{id}/settle", api(s.settleOutcome))
	router.Get("/api/replay", api(s.findKey))
	router.Get("/api/payments", s.servePayments)
	router.Get("/api/payments/totals", api(s.totalPayments))
	router.Get("/api/payments/sources", api(s.paymentSources))
	router.Get("/api/payments/session", api(s.paymentSession))
	router.Post("/api/payments/erase", api(s.erasePayments))
	router.Get("/api/payments/statement", s.serveStatement)
	router.Post("/api/payments/refund", s.refundPayment)
	router.Get("/api/subscribers", api(s.showSubscriber))
	router.Post("/api/subscribers/bar", s.barRoute(false))
	router.Post("/api/subscribers/unbar", s.barRoute(true))
	router.Get("/api/timers", api(s.listTimers))
	router.Post("/api/timers/retry", api(s.retryTimer))
	router.Post("/api/timers/cancel", api(s.cancelTimer))
}
