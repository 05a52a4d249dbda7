package gateway

import (
	"slices"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic"
	peers "github.com/tollbridge/tollbridge/service/diameter"
	"github.com/tollbridge/tollbridge/service/timer"
)

// ownKeysTTL is how long the replay records of timers and reservations last, once their outcomes are known.
const ownKeysTTL = 24 * time.Hour

func (g *Gateway) ownGuard() *calls.Guard { return g.newGuard(ownKeysTTL) }

func (g *Gateway) addReservations() {
	options := diameter.ReservationOptions{
		Routes: g.routes, Store: g.store, Replay: g.ownGuard(), Clock: g.options.Clock,
		Traces: &g.traces, Tracer: g.options.Tracer, Logger: g.options.Logger, Registerer: g.registry,
	}
	for _, app := range g.options.Config.Logic {
		options.TraceLevel = max(options.TraceLevel, app.TraceLevel)
	}
	g.reservations = diameter.NewReservations(options)
	g.calls.Reversing = g.reservations.Reversing
	g.calls.Holds = g.reservations.Holds()
}

// addServices builds the services other than SOAP.
func (g *Gateway) addServices() (problems problem.List) {
	engines := map[string]*logic.Engine{}
	for _, app := range g.Logic {
		if app.servesTimers() {
			engines[app.Config.Name] = app.Engine
		}
	}
	g.timers = timer.New(timer.Options{
		Engines: engines, Schedule: g.schedule, Traces: &g.traces, Tracer: g.options.Tracer, Logger: g.options.Logger, Registerer: g.registry,
		Replay: g.ownGuard(),
	})
	g.peerServices = map[string]*peers.Service{}
	for _, app := range g.options.Config.Diameter {
		if route := g.routes[app.Peer.Name]; route != nil {
			problems.Add(g.addPeerService(app, route)...)
		}
	}
	for _, app := range g.Logic {
		if app.ServesPeers() && len(g.PeerDictionaries(app)) == 0 {
			problems.Add(app.Service.Problem(`no request can reach this service; add <handlers><handler application=%q/></handlers> to a DiameterApp`,
				app.Config.Name).AsWarning())
		}
	}
	return problems
}

func (g *Gateway) addPeerService(app *config.Diameter, route *diameter.Route) (problems problem.List) {
	options := peers.Options{
		Name: app.Peer.Name, Dictionary: route.Dictionary(), Decode: route.DecodeAVPs, Encode: diameter.EncodeAVPs, Replay: g.ownGuard(),
		Traces: &g.traces, Tracer: g.options.Tracer, Logger: g.options.Logger, Registerer: g.registry,
	}
	for _, handler := range app.Handlers {
		switch engine := g.engine(handler.Application, (*Logic).ServesPeers); {
		case engine != nil:
			options.Handlers = append(options.Handlers, peers.Handler{Application: handler.AppID, Engine: engine})
		case handler.IsForeign:
			// With no engine, the peer is told that nothing serves these requests. They must not run another handler's scripts.
			options.Handlers = append(options.Handlers, peers.Handler{Application: handler.AppID})
			problems.Add(handler.Problem("<handler> is ignored, as the application %q is", handler.Application).AsWarning())
		default:
			problems.Add(handler.Problem(`%q is not a LogicApp with <service module="DiameterApp::DiameterLuaService" script_dir="..."/>; `+
				"give it that service, or remove this handler", handler.Application))
		}
	}
	g.peerServices[options.Name] = peers.New(options)
	return problems
}

// PeerDictionaries lists those of the DiameterApps that give their peers' requests to a LogicApp.
func (g *Gateway) PeerDictionaries(l *Logic) (all []*codec.Dictionary) {
	for _, app := range g.options.Config.Diameter {
		route := g.routes[app.Peer.Name]
		if route != nil && slices.ContainsFunc(app.Handlers, func(h config.PeerHandler) bool { return h.Application == l.Config.Name }) {
			all = append(all, route.Dictionary())
		}
	}
	return all
}

// ServePeer answers a request that came over a link of this DiameterApp.
func (g *Gateway) ServePeer(app string, request *codec.Message, reply func(uint32, []*diam.AVP) bool) {
	if !g.reservations.Serve(app, request, reply) {
		g.peerServices[app].Serve(request, reply)
	}
}
