// Package gateway wires a configuration into running parts, and starts and stops them in order.
package gateway

import (
	"io"
	"io/fs"
	"log/slog"
	"os"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fiorix/go-diameter/v4/diam"

	"github.com/tollbridge/tollbridge/internal/app/admin"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/agent/httpclient/delivery"
	"github.com/tollbridge/tollbridge/agent/httpclient/remote"
	"github.com/tollbridge/tollbridge/codec"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/edr"
	"github.com/tollbridge/tollbridge/internal/observe/metric"
	"github.com/tollbridge/tollbridge/internal/observe/output"
	"github.com/tollbridge/tollbridge/internal/observe/span"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/overload"
	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	peers "github.com/tollbridge/tollbridge/service/diameter"
	"github.com/tollbridge/tollbridge/service/soap"
	"github.com/tollbridge/tollbridge/service/timer"
)

// Options configure a Gateway.
type Options struct {
	Config  *config.Config
	Version string
	Logger  *slog.Logger
	Log     *output.Sink // what the logger writes to, if that can stall
	Stdout  io.Writer    // takes the event records that have no file
	Tracer  *span.Tracer // nil while tracing is off
	// Folder opens a folder of Lua files. Nil means the file system.
	Folder func(path string) fs.FS
	// Sender, if set, stands in for the links of each DiameterApp.
	Sender func(app string) diameter.Sender
	// HTTPServer, if set, stands in for the server of each RestClientApp and SoapClientApp.
	HTTPServer func(app string, request *remote.Request) (*remote.Response, *remote.Error)
	// Samples, if set, holds NAME.xml for operations, and gives the console a form to send each.
	// That is the demo, whose console needs no password.
	Samples fs.FS
	// Ledger is that of the demo's OCS.
	Ledger *admin.Ledger
	// SeveralReplicas says that other machines serve the same callers.
	SeveralReplicas bool
	// Clock is nil except in handler tests and the fault simulation.
	Clock *clock.Clock
	// Machine is nil except in the fault simulation.
	Machine Machine
}

// Gateway is every application of one configuration.
type Gateway struct {
	Logic []*Logic
	Soap  []*Soap
	Rest  []*Rest
	// Ports has what is common to those two.
	Ports []*PartnerPort

	options            Options
	registry           *prometheus.Registry
	traces             trace.Buffer
	clients            map[string]*peer.Client
	peerPorts          []*peerPort
	routes             map[string]*diameter.Route
	gates              []*overload.Gate
	outlets            []*outlet
	edrApps            []*edrApp
	payments           *edr.Payments // nil without that stream
	reloads            *prometheus.CounterVec
	store              *store.Store
	calls              *calls.Records
	terms              atomic.Pointer[map[string]calls.Terms]
	schedule           *schedule.Schedule
	reservations       *diameter.Reservations
	courier            *delivery.Courier
	timers             *timer.Service
	peerServices       map[string]*peers.Service // by DiameterApp
	admin              *management
	wasReady, stopping atomic.Bool
}

// Soap is a SoapServerApp.
type Soap struct {
	*PartnerPort
	Server    *soap.Server
	Endpoints []soap.Endpoint
}

// New reads every file that the configuration names, and touches neither the network nor
// any file for writing. With an error in the list, the gateway is incomplete and must not be started.
func New(options Options) (*Gateway, problem.List) {
	if options.Folder == nil {
		options.Folder = os.DirFS
	}
	if options.Machine == nil {
		options.Machine = realMachine{}
	}
	g := &Gateway{options: options, registry: prometheus.NewRegistry(), clients: map[string]*peer.Client{}, routes: map[string]*diameter.Route{}}
	g.registry.MustRegister(options.Machine.Collectors()...)
	metric.Gauges(g.registry, "tollbridge_build_info", "Always 1; the labels say what is running.", "version", "goversion").
		WithLabelValues(options.Version, runtime.Version()).Set(1)
	g.reloads = metric.Counters(g.registry, "tollbridge_config_reloads_total", "Reloads of the configuration on SIGHUP.", "outcome")
	g.reloads.WithLabelValues("error") // from the start, so that an alert sees the first
	g.measureOutputs()

	problems := g.addStore()
	for _, app := range options.Config.EDR {
		g.addEDR(app)
	}
	for _, app := range options.Config.Diameter {
		problems.Add(g.addDiameter(app)...)
	}
	g.addReservations()
	problems.Add(g.addHTTPClients()...)
	for _, app := range options.Config.Logic {
		problems.Add(g.addLogic(app)...)
	}
	problems.Add(g.addServices()...)
	for _, app := range options.Config.Soap {
		problems.Add(g.addSoap(app)...)
	}
	for _, app := range options.Config.Rest {
		problems.Add(g.addRest(app)...)
	}
	g.loadTerms()
	problems.Add(g.addManagement()...)
	return g, problems
}

func (g *Gateway) addDiameter(app *config.Diameter) (problems problem.List) {
	options := app.Peer
	options.Logger = g.options.Logger
	options.Registerer = g.registry
	options.Dial = g.options.Machine.Dialer()
	options.OmitOriginState = !app.SendsOriginState(!g.store.InMemory())
	if t := app.TLS; t != nil {
		if source, err := tlsfile.Client(t.Files, t.Verify, t.ServerName, g.options.Logger); err != nil {
			problems.Add(t.Problem("%v", err))
		} else {
			options.TLS = source.Config
		}
	}
	if app.Listen != nil {
		problems.Add(g.addPeerPort(app, &options)...)
	}
	dictionary, err := codec.NewDictionary(app.AVPs, app.Dictionaries)
	if err != nil {
		return append(problems, problem.From(err)...)
	}
	problems.Add(dictionary.Warnings()...)
	options.Serve = func(request *codec.Message, reply func(uint32, []*diam.AVP) bool) {
		g.ServePeer(options.Name, request, reply)
	}
	client := peer.NewClient(options)
	g.clients[options.Name] = client
	var sender diameter.Sender = client
	var gate *overload.Gate
	if g.options.Sender != nil {
		sender = g.options.Sender(options.Name)
	} else {
		gate = g.addGate(options.Name, options.Timeout, app.Caps)
	}
	var grants *calls.Guard
	if !app.GrantsWithoutDebit {
		grants = g.ownGuard()
	}
	auth, acct := options.Applications()
	g.routes[options.Name] = diameter.NewRoute(diameter.RouteOptions{
		Name: options.Name, Sender: sender, Gate: gate, Dictionary: dictionary, Timeout: options.Timeout,
		AuthApplications: auth, AcctApplications: acct, Registerer: g.registry,
		OriginHost: options.OriginHost, UnknownResultCodes: app.UnknownResultCodes, Grants: grants,
	})
	return problems
}

func (g *Gateway) addGate(app string, timeout time.Duration, caps overload.Caps) *overload.Gate {
	gate := overload.NewGate(overload.Options{Name: app, Timeout: timeout, Caps: caps, Logger: g.options.Logger, Registerer: g.registry})
	g.gates = append(g.gates, gate)
	return gate
}

// Route returns the DiameterApp of this name, or nil.
func (g *Gateway) Route(app string) *diameter.Route { return g.routes[app] }
