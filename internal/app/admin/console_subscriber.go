package admin

import (
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
)

// subscribersPayments is how many the page shows.
const subscribersPayments = 20

// subscriberPage shows one subscriber, with the form that bars it or with what that form will do.
type subscriberPage struct {
	frame
	Number string
	// Subscriber is nil if it could not be read.
	Subscriber *calls.Subscriber
	Rows       []paymentRow
	Form       form
	// Asked is set once the form is sound.
	Asked *BarOrder
	Tried bool
}

func (s *Server) readSubscriber(w http.ResponseWriter, r *http.Request) (p subscriberPage, status int) {
	p = subscriberPage{frame: s.frameFor(r), Form: formOf(w, r), Tried: r.URL.Query().Has("tried")}
	p.Number = bareSubscriber(p.Form.Get("number"))
	status = p.report(s.fillSubscriber(&p))
	return p, status
}

func (s *Server) fillSubscriber(p *subscriberPage) error {
	if p.Number == "" {
		return badRequest{errors.New("the address names no subscriber")}
	}
	subscriber, err := s.options.Calls.Subscriber(p.Number)
	if err != nil {
		return err
	}
	rows, err := s.options.Calls.Store.Search(store.PaymentFilter{Subscriber: p.Number, Limit: subscribersPayments})
	if err == nil {
		p.Rows, err = s.withRefunds(rows)
	}
	if err == nil {
		p.Subscriber = &subscriber
	}
	return err
}

func (s *Server) serveSubscriber(w http.ResponseWriter, r *http.Request) {
	p, status := s.readSubscriber(w, r)
	s.render(w, status, "subscriber-page", p)
}

// barOrderIn takes an empty user for all partners, unless the form says that it means the anonymous callers.
func barOrderIn(f form) BarOrder {
	order := BarOrder{Subscriber: f.Get("number"), Note: f.text("note")}
	if f.text("user") != "" || f.Has("of_user") {
		order.User = new(f.text("user"))
	}
	return order
}

func (s *Server) reviewBar(w http.ResponseWriter, r *http.Request) {
	p, status := s.readSubscriber(w, r)
	order := barOrderIn(p.Form)
	if err := s.checkBarOrder(&order, p.Form.Has("lift")); err != nil {
		p.Form.fail(err)
	} else if p.Subscriber != nil && p.Form.Has("lift") == slices.ContainsFunc(p.Subscriber.Bars, func(bar calls.Bar) bool { return bar.IsFor(order.User) }) {
		p.Asked = &order
	}
	s.render(w, max(status, p.Form.status()), "subscriber-page", p)
}

func (s *Server) barFromConsole(w http.ResponseWriter, r *http.Request) {
	f := formOf(w, r)
	switch _, err := s.changeBar(r, barOrderIn(f), f.Has("lift")); statusOf(err) {
	case http.StatusOK:
		seeOther(w, "subscriber", url.Values{"number": {f.Get("number")}})
	case http.StatusBadRequest:
		seeOther(w, "bar", f.Values) // which shows why
	default:
		seeOther(w, "subscriber", url.Values{"number": {f.Get("number")}, "tried": {""}})
	}
}
