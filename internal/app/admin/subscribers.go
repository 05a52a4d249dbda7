package admin

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/tollbridge/tollbridge/internal/calls"
)

// BarOrder is the body of a request to bar a subscriber, or to lift a bar.
type BarOrder struct {
	Subscriber string `json:"subscriber"`
	// User is a partner's id, or nil for all partners.
	User *string `json:"user,omitempty"`
	Note string  `json:"note"`
}

// Barred is the answer to it.
type Barred struct {
	// HasChanged is false for a repeat.
	HasChanged bool        `json:"changed"`
	Bars       []calls.Bar `json:"bars"`
}

// checkBarOrder also spells the subscriber as the history does.
func (s *Server) checkBarOrder(order *BarOrder, isLifting bool) error {
	order.Subscriber = bareSubscriber(order.Subscriber)
	switch {
	case order.Subscriber == "":
		return badField("subscriber", "give the subscriber's number")
	case strings.HasPrefix(order.Subscriber, "0") && !isLifting:
		return badField("subscriber", "write the number as requests do, with its country code and no 0 in front")
	case order.User != nil && !isLifting && !s.options.MayBeUser(*order.User):
		return badField("user", "no caller has the id %q", *order.User)
	}
	return checkNote(order.Note)
}

func checkNote(note string) error {
	if strings.TrimSpace(note) == "" || len(note) > maxNoteBytes {
		return badField("note", "say why, in a note (--note) of up to %d bytes", maxNoteBytes)
	}
	return nil
}

func (s *Server) changeBar(r *http.Request, order BarOrder, isLifting bool) (result Barred, err error) {
	if err := s.checkBarOrder(&order, isLifting); err != nil {
		return result, err
	}
	change := s.options.Calls.Bar
	if isLifting {
		change = s.options.Calls.Unbar
	}
	result.HasChanged, err = change(order.Subscriber, order.User, calls.Act{By: operatorOf(r), Note: order.Note})
	if err == nil {
		result.Bars, err = s.options.Calls.Bars(order.Subscriber)
	}
	if err != nil {
		return result, fmt.Errorf("it is not known whether the bar has changed, and it is safe to repeat this: %w", err)
	}
	return result, nil
}

func (s *Server) barRoute(isLifting bool) http.HandlerFunc {
	return api(func(w http.ResponseWriter, r *http.Request) (Barred, error) {
		order, err := readBody[BarOrder](w, r, `{"subscriber": "15555550142", "note": "..."}`)
		if err != nil {
			return Barred{}, err
		}
		return s.changeBar(r, order, isLifting)
	})
}

func (s *Server) showSubscriber(_ http.ResponseWriter, r *http.Request) (calls.Subscriber, error) {
	query, err := strictQuery(r, "subscriber")
	if err != nil || !query.Has("subscriber") {
		return calls.Subscriber{}, cmp.Or[error](err, badRequest{errors.New("give subscriber")})
	}
	return s.options.Calls.Subscriber(bareSubscriber(query.Get("subscriber")))
}
