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

// TimerName is the body of a request to retry or cancel a timer. App may be left out where there is one LogicApp.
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
		entries, next, err := s.timersAfter(after)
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

func (s *Server) timersAfter(after store.Position) (entries []schedule.Entry, next *store.Position, err error) {
	err = s.options.Calls.Store.InTurn(func() error {
		entries, next, err = s.options.Schedule.List(after, timersPerPage, s.describeTimer)
		if err != nil || after.Key.Space != store.Delivery {
			return err
		}
		return s.showPauses(entries)
	})
	return entries, next, err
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

// showPauses gives the deliveries of a server that has asked for a pause the time at which they will go.
func (s *Server) showPauses(entries []schedule.Entry) error {
	for app := range s.options.Courier.Clients {
		until, err := s.options.Courier.PausedUntil(app)
		if err != nil {
			return err
		}
		for i := range entries {
			if e := &entries[i]; e.App == app && e.Due.Before(until) {
				e.State = "paused"
				e.Due = until
			}
		}
	}
	return nil
}

// timerAction is something that an operator does to a delivery or a timer.
type timerAction struct {
	done       string
	toDelivery func(id string) (app string, _ error)
	toTimer    func(app, id string) error
}

func (s *Server) retryTimer(w http.ResponseWriter, r *http.Request) (TimerName, error) {
	return s.actOnTimer(w, r, timerAction{"retried", s.options.Courier.Restart, s.options.Schedule.Restart})
}

func (s *Server) cancelTimer(w http.ResponseWriter, r *http.Request) (TimerName, error) {
	return s.actOnTimer(w, r, timerAction{"cancelled", s.options.Courier.Cancel, s.options.Schedule.End})
}

func (s *Server) actOnTimer(w http.ResponseWriter, r *http.Request, action timerAction) (name TimerName, _ error) {
	const longestBody = 16 << 10
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, longestBody))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&name); err != nil || name.ID == "" {
		return name, badRequest{errors.New(`expected {"id": "..."}, and perhaps "app"`)}
	}

	app, err := action.toDelivery(name.ID)
	if err == nil {
		s.options.Logger.Info("delivery "+action.done, "app", app, "id", name.ID, "by", operatorOf(r))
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
	if err := action.toTimer(name.App, name.ID); err != nil {
		return name, err
	}
	s.options.Logger.Info("timer "+action.done, "app", name.App, "timer", name.ID, "by", operatorOf(r))
	return name, nil
}
