package diameter

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/avp"
	"github.com/prometheus/client_golang/prometheus"
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/reuse"
	"github.com/tollbridge/tollbridge/logic/vm"
)

const maxCommandCode = 1<<24 - 1

// Sender carries requests to a Diameter network.
type Sender interface {
	// Do returns by the request's deadline. It sets the request's Via, and leaves logging a failure to its caller.
	Do(*peer.Request) (*codec.Message, *peer.Error)
	NewSessionID() string
}

// RouteOptions configure a Route.
type RouteOptions struct {
	Name             string // the DiameterApp's
	Sender           Sender
	Gate             *overload.Gate // may be nil
	Dictionary       *codec.Dictionary
	AuthApplications []uint32
	AcctApplications []uint32
	Timeout          time.Duration
	// OriginHost is our own. UnknownResultCodes do not prove that a debit or refund failed.
	OriginHost         string
	UnknownResultCodes []uint32
	// Grants lists the enquiries that are answered with a grant. It is nil if such a grant is no debit.
	Grants     *calls.Guard
	Registerer prometheus.Registerer
}

// Route is one DiameterApp as scripts see it. Several agents may share it.
type Route struct {
	options RouteOptions
	app     *exchange.App
	// boxed is built when a script first reads an answer's AVPs.
	boxed func() map[*codec.Definition]*boxedDefinition

	answerShape, rawShape *reuse.Shape
}

// NewRoute makes a route.
func NewRoute(options RouteOptions) *Route {
	r := &Route{
		options: options, answerShape: reuse.NewShape("command", "code", "session_id", "result_code", "avps"), rawShape: newAVPShape(),
		boxed: sync.OnceValue(func() map[*codec.Definition]*boxedDefinition { return boxDefinitions(options.Dictionary) }),
	}
	r.app = &exchange.App{
		Name: options.Name, OriginHost: options.OriginHost, Sender: options.Sender, Gate: options.Gate, Dictionary: options.Dictionary,
		UnknownCodes: options.UnknownResultCodes, Grants: options.Grants, Metrics: exchange.NewMetrics(options.Registerer, options.Name),
		CreditControl: r.creditControl,
		AnswerTable: func(L *lua.LState, x *exchange.Exchange) *lua.LTable {
			return decoder{r, vm.TablesOf(L)}.answer(logic.Running(L), x)
		},
	}
	return r
}

// prepare builds a request around the AVPs that content gives.
func (r *Route) prepare(call *logic.Call, args *arguments, content func(*codec.Dictionary) ([]*diam.AVP, error)) (_ *exchange.Exchange, err error) {
	x := &exchange.Exchange{App: r.app}
	var avps []*diam.AVP
	x.Command, err = r.command(args.command)
	if err == nil {
		avps, err = content(r.Dictionary().For(args.applicationOf(r, x.Command)))
	}
	if err == nil {
		x.Request, err = r.build(x.Command, args, avps)
	}
	if err != nil {
		r.app.Metrics.Count(x.Command, string(peer.Invalid))
		return nil, err
	}
	if call.Deadline.Before(x.Request.Deadline) {
		x.Request.Deadline = call.Deadline
	}
	return x, nil
}

func (r *Route) creditControl(call *logic.Call, avps []*diam.AVP, timeout time.Duration) (*exchange.Exchange, error) {
	args := arguments{command: lua.LNumber(diam.CreditControl), autoSession: true, timeout: timeout}
	return r.prepare(call, &args, func(*codec.Dictionary) ([]*diam.AVP, error) { return avps, nil })
}

// Dictionary returns the AVPs and commands that the route knows.
func (r *Route) Dictionary() *codec.Dictionary { return r.options.Dictionary }

func (r *Route) command(given lua.LValue) (*codec.Command, error) {
	if name, ok := given.(lua.LString); ok && (name == "" || name[0] < '0' || name[0] > '9') {
		return r.options.Dictionary.Command(string(name))
	}
	code, err := readUint32("code", given)
	if err != nil || code.value > maxCommandCode {
		return nil, errors.New("the command must be a name, or a code from 0 to 16777215")
	}
	if command := r.options.Dictionary.CommandByCode(code.value); command != nil {
		return command, nil
	}
	unlisted := &codec.Command{Code: code.value, AnyApplication: true, Proxiable: true, ApplicationAVP: avp.AuthApplicationID}
	if len(r.options.AuthApplications) == 0 {
		unlisted.ApplicationAVP = avp.AcctApplicationID
	}
	return unlisted, nil
}

func (r *Route) build(command *codec.Command, args *arguments, avps []*diam.AVP) (_ *peer.Request, err error) {
	timeout := args.timeout
	if timeout == 0 {
		timeout = r.options.Timeout
	}
	request := &peer.Request{Command: command.Code, Proxiable: command.Proxiable, Deadline: time.Now().Add(timeout)}
	request.SessionID, request.AVPs, err = cutSessionID(avps)
	if err != nil {
		return nil, err
	}
	request.Continues = request.SessionID != ""
	if !request.Continues && args.autoSession {
		request.SessionID = r.options.Sender.NewSessionID()
	}
	r.setApplication(request, command, args.application)
	return request, nil
}

func cutSessionID(avps []*diam.AVP) (string, []*diam.AVP, error) {
	given := peer.FindAVP(avps, avp.SessionID)
	if given == nil {
		return "", avps, nil
	}
	avps = slices.DeleteFunc(avps, func(a *diam.AVP) bool { return a == given })
	if given.Data.Len() == 0 || peer.FindAVP(avps, avp.SessionID) != nil {
		return "", nil, errors.New("Session-Id: it must not be empty or given twice")
	}
	return string(given.Data.Serialize()), avps, nil
}

// setApplication makes the header agree with the script's application AVP, or adds that AVP.
func (r *Route) setApplication(request *peer.Request, command *codec.Command, chosen optional) {
	request.Application = r.defaultApplication(command)
	if command.ApplicationAVP != 0 {
		if named, ok := namedApplication(request.AVPs); ok {
			request.Application = named
		}
	}
	if chosen.given {
		request.Application = chosen.value
	}
	if command.ApplicationAVP != 0 && peer.FindAVP(request.AVPs, command.ApplicationAVP) == nil {
		request.AVPs = slices.Insert(request.AVPs, 0, peer.ApplicationAVP(command.ApplicationAVP, request.Application))
	}
}

// 3GPP applications that use an IETF command under an id of their own.
const (
	applicationRx = 16777236
	applicationGx = 16777238
)

// applicationOf gives a request's application as far as it is known before its AVPs are read.
func (args *arguments) applicationOf(r *Route, command *codec.Command) uint32 {
	if args.application.given {
		return args.application.value
	}
	return r.defaultApplication(command)
}

func (r *Route) defaultApplication(command *codec.Command) uint32 {
	auth := r.options.AuthApplications
	switch {
	case command.AnyApplication && len(auth) > 0:
		return auth[0]
	case command.AnyApplication && len(r.options.AcctApplications) > 0:
		return r.options.AcctApplications[0]
	case slices.Contains(auth, command.Application):
	case command.Code == diam.CreditControl && slices.Contains(auth, applicationGx):
		return applicationGx
	case command.Code == diam.AA && slices.Contains(auth, applicationRx):
		return applicationRx
	}
	return command.Application
}

func namedApplication(avps []*diam.AVP) (uint32, bool) {
	for _, a := range avps {
		switch {
		case a.VendorID != 0:
		case a.Code == avp.AuthApplicationID || a.Code == avp.AcctApplicationID:
			id, ok := codec.Unsigned32.Decode(a.Data.Serialize())
			return uint32(id.Number), ok
		case a.Code == avp.VendorSpecificApplicationID:
			if group, ok := a.Data.(*diam.GroupedAVP); ok {
				return namedApplication(group.AVP)
			}
		}
	}
	return 0, false
}
