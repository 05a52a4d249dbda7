package diameter

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/trace"
	"github.com/tollbridge/tollbridge/logic"
)

// exchange is one request of a script, from its arguments to its outcome.
type exchange struct {
	route   *Route
	command *codec.Command
	request *peer.Request
	// vet, if set, may find that an answer with a result code still does not tell what the server did.
	vet func(*codec.Message) error

	// note is kept with the request of a reservation.
	note []byte

	entry     journal.Entry // nil if the call has no journal
	announced *codec.Message
	sent      *codec.Message // the last try, if anyone needs it
	answer    *codec.Message
	failure   *peer.Error
	outcome   peer.Outcome
}

// prepare builds a request around the AVPs that content gives for its route.
func (a *Agent) prepare(call *logic.Call, args *arguments, content func(*codec.Dictionary) ([]*diam.AVP, error)) (*exchange, error) {
	route, err := a.Route(args.route)
	if err != nil {
		return nil, err
	}
	return route.prepare(call, args, content)
}

func (r *Route) prepare(call *logic.Call, args *arguments, content func(*codec.Dictionary) ([]*diam.AVP, error)) (_ *exchange, err error) {
	x := &exchange{route: r}
	var avps []*diam.AVP
	if x.command, err = r.command(args.command); err == nil {
		avps, err = content(r.Dictionary().For(args.applicationOf(r, x.command)))
	}
	if err == nil {
		x.request, err = r.build(x.command, args, avps)
	}
	if err != nil {
		r.count(x.command, string(peer.Invalid))
		return nil, err
	}
	if call.Deadline.Before(x.request.Deadline) {
		x.request.Deadline = call.Deadline
	}
	return x, nil
}

// send is the one way out for a request, and keeps the call's account of what happened to it.
func (a *Agent) send(call *logic.Call, x *exchange) {
	held := logic.Local[sessions](call)
	defer held.note(x)
	if call.Trail != nil {
		defer x.addTo(call.Trail)
	}
	if call.Journal != nil && call.Journal.Resumed() != nil {
		a.resume(call, x)
		return
	}
	if err := x.announce(call); err != nil {
		x.failure, x.outcome = &peer.Error{Kind: peer.Unavailable, Detail: err.Error()}, peer.NotCarriedOut
		x.route.count(x.command, string(peer.Unavailable))
		return
	}
	held.direct(x)
	observed := call.Trace != nil || a.TraceLevel >= messageTraceLevel
	if observed || x.entry != nil {
		x.request.Observe = func(m *codec.Message) {
			if x.sent = m; observed {
				a.show(call, x.route, trace.DiameterRequest, m)
			}
		}
	}
	start := time.Now()
	if x.answer, x.failure = x.route.options.Sender.Do(x.request); x.failure == nil && observed {
		a.show(call, x.route, trace.DiameterAnswer, x.answer)
	}
	x.classify()
	x.route.observe(x, time.Since(start))
	x.account(call)
	if x.entry != nil {
		x.report()
	}
}

func (x *exchange) classify() {
	if x.outcome = x.request.Via.Outcome(x.answer, x.failure); x.outcome != peer.Answered || x.vet == nil {
		return
	}
	if err := x.vet(x.answer); err != nil {
		x.failure, x.outcome = &peer.Error{Kind: peer.Malformed, Detail: err.Error()}, peer.Unknown
	}
}

func (x *exchange) account(call *logic.Call) {
	switch x.outcome {
	case peer.Answered:
		call.Sent = true
	case peer.NotCarriedOut:
		call.Declined = call.Declined || x.failure == nil
	case peer.Unknown:
		call.Sent, call.InDoubt = true, append(call.InDoubt, x.request.SessionID)
		call.Log(slog.LevelWarn, "diameter outcome unknown", slog.String("app", x.route.options.Name),
			slog.String("session_id", x.request.SessionID), slog.String("error", x.trouble().Error()))
	}
}

// undelivered is the kind of trouble that a 3xxx answer is.
const undelivered peer.Kind = "undelivered"

// trouble describes an exchange that did not end as Answered.
func (x *exchange) trouble() *peer.Error {
	if x.failure != nil {
		return x.failure
	}
	code, ok := x.answer.ResultCode()
	if !ok {
		return &peer.Error{Kind: peer.Malformed, Detail: "the answer has no result code"}
	}
	sender := cmp.Or(string(x.answer.AVPs.Find(avp.OriginHost)), "the peer")
	return &peer.Error{Kind: undelivered, Detail: fmt.Sprintf("%.100s answered %d", sender, code)}
}

func (a *Agent) show(call *logic.Call, route *Route, step trace.Step, m *codec.Message) {
	dictionary := route.options.Dictionary
	title, tree := dictionary.Title(m), dictionary.Format(m)
	if result, ok := m.ResultCode(); ok && !m.IsRequest() {
		title = fmt.Sprint(title, " ", result)
	}
	call.Trace.Add(step, title, tree)
	if a.TraceLevel >= messageTraceLevel {
		call.Log(slog.LevelInfo, "diameter message", slog.String("app", route.options.Name), slog.String("tree", tree))
	}
}

// messageTraceLevel is the trace level from which messages are logged. They hold subscriber data.
const messageTraceLevel = 2
