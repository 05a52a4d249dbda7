package admin

import (
	"encoding/json"
	"errors"
	"net/http"

	"github.com/go-chi/chi/v5"

	"github.com/tollbridge/tollbridge/internal/replay"
)

// badRequest is a mistake of the API's caller.
type badRequest struct{ error }

func statusOf(err error) int {
	_, bad := errors.AsType[badRequest](err)
	switch {
	case err == nil:
		return http.StatusOK
	case bad, errors.Is(err, replay.ErrCursor):
		return http.StatusBadRequest
	case errors.Is(err, replay.ErrNotFound), errors.Is(err, replay.ErrNoRecord):
		return http.StatusNotFound
	case errors.Is(err, replay.ErrRefused):
		return http.StatusConflict
	}
	return http.StatusServiceUnavailable
}

// api writes a handler's result as JSON, or its error as {"error": "..."}.
func api[T any](handle func(http.ResponseWriter, *http.Request) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		result, err := handle(w, r)
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(statusOf(err))
		encoder := json.NewEncoder(w)
		if encoder.SetIndent("", "  "); err != nil {
			_ = encoder.Encode(map[string]string{"error": err.Error()})
		} else {
			_ = encoder.Encode(result) // nothing can be done for a client that has gone
		}
	}
}

func (s *Server) routeAPI(router chi.Router) {
	router.Get("/api/status", api(s.status))
	router.Get("/api/outcomes", api(s.listOutcomes))
	router.Get("/api/outcomes/{id}", api(s.showOutcome))
	router.Post("/api/outcomes/{id}/settle", api(s.settleOutcome))
	router.Get("/api/replay", api(s.findKey))
}
