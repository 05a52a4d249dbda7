package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/agent/httpclient/delivery"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
)

const timersPerPage = 500

// TimerName is the body of a request to retry a timer. App may be left out where there is one LogicApp.
type TimerName struct {
	App string `json:"app,omitempty"`
	ID  string `json:"id"`
}

// listedSpaces are in the order of the list, which has what failed first.
var listedSpaces = []store.Space{store.FailedTimer, store.FailedDelivery, store.Timer, store.Delivery}

// listTimers gives the timers and deliveries of each space in the order in which they come up.
func (s *Server) listTimers(w http.ResponseWriter, r *http.Request) ([]schedule.Entry, error) {
	query, err := strictQuery(r, "after")
	if err != nil {
		return nil, err
	}
	after := store.Position{Key: store.Key{Space: store.FailedTimer}}
	if query.Has("after") {
		var ok bool
		after, ok = readTimerCursor(query.Get("after"))
		if !ok {
			return nil, badRequest{errors.New("after: give it as the Link header has it")}
		}
	}
	all := []schedule.Entry{}
	for _, space := range listedSpaces[slices.Index(listedSpaces, after.Key.Space):] {
		if space != after.Key.Space {
			after = store.Position{Key: store.Key{Space: space}}
		}
		entries, next, err := s.options.Schedule.List(after, timersPerPage, s.describeTimer)
		all = append(all, entries...)
		if next != nil {
			w.Header().Set("Link", fmt.Sprintf(`</api/timers?after=%d.%d.%x>; rel="next"`, byte(space), next.Due.UnixMilli(), next.Key.Hash))
		}
		if next != nil || err != nil {
			return all, err
		}
	}
	return all, nil
}

func (s *Server) describeTimer(listed store.Listed) (*schedule.Entry, error) {
	if listed.Key.Space == store.Delivery || listed.Key.Space == store.FailedDelivery {
		return delivery.Describe(listed)
	}
	return s.options.Schedule.Describe(listed)
}

func readTimerCursor(text string) (p store.Position, ok bool) {
	var space byte
	var due int64
	var hash []byte
	_, err := fmt.Sscanf(text, "%d.%d.%x", &space, &due, &hash)
	p.Key.Space = store.Space(space)
	p.Due = time.UnixMilli(due)
	copy(p.Key.Hash[:], hash)
	return p, err == nil && slices.Contains(listedSpaces, p.Key.Space)
}

func (s *Server) retryTimer(w http.ResponseWriter, r *http.Request) (name TimerName, _ error) {
	const longestBody = 16 << 10
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, longestBody))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&name); err != nil || name.ID == "" {
		return name, badRequest{errors.New(`expected {"id": "..."}, and perhaps "app"`)}
	}
	app, err := s.options.Courier.Restart(name.ID)
	if err == nil {
		s.options.Logger.Info("delivery retried", "app", app, "id", name.ID, "by", operatorOf(r))
		return TimerName{App: app, ID: name.ID}, nil
	}
	if !errors.Is(err, schedule.ErrNotFound) || len(s.options.TimerApps) == 0 {
		return name, err
	}
	if name.App == "" && len(s.options.TimerApps) != 1 {
		return name, badRequest{fmt.Errorf("name the timer's LogicApp as app; those with a timer service are %q", s.options.TimerApps)}
	}
	if name.App == "" {
		name.App = s.options.TimerApps[0]
	}
	if err := s.options.Schedule.Restart(name.App, name.ID); err != nil {
		return name, err
	}
	s.options.Logger.Info("timer retried", "app", name.App, "timer", name.ID, "by", operatorOf(r))
	return name, nil
}
