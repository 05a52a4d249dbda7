package gateway

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/observe/output"
	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/service/front"
)

// PartnerPort is a server that partners call, of either protocol.
type PartnerPort struct {
	Config *config.Server
	*listener
	// protocol names it in logs and metrics.
	protocol   string
	isServedBy func(*Logic) bool
	front      *front.Server
	handler    http.Handler
	service    portService
}

// portService is what differs between the protocols.
type portService interface {
	// operations names those that can be called now.
	operations() []string
	hasOperation(name string) bool
	hasKeys() bool
	// gaps lists what keeps an operation from running.
	gaps() problem.List
	// unsafeKeys finds the keys that would let a retry pay again, or give one partner another's reply. They stop a start, and a reload.
	unsafeKeys(*config.Server) problem.List
	// isWhole is false if an endpoint could not be built, and so its operations are not known.
	isWhole() bool
}

func (g *Gateway) newPort(protocol string, app *config.Server, isServedBy func(*Logic) bool) (*PartnerPort, front.Options, problem.List) {
	socket, problems := g.newListener(app.Place, app.Address, app.TLS)
	p := &PartnerPort{Config: app, listener: socket, protocol: protocol, isServedBy: isServedBy}
	p.CountConnections(g.registry, protocol, app.Name, g.maxConnections(p, app))
	options, more := g.frontOptions(app)
	return p, options, append(problems, more...)
}

// addPort takes one whose service has been built.
func (g *Gateway) addPort(p *PartnerPort, server *front.Server, handler http.Handler, service portService) problem.List {
	p.front = server
	p.handler = handler
	p.service = service
	g.Ports = append(g.Ports, p)
	return p.unsafeKeys(p.Config)
}

// unsafeKeys also finds a configured key that fits nothing, since the operation that was meant would charge a retry again.
func (p *PartnerPort) unsafeKeys(settings *config.Server) (problems problem.List) {
	if !p.service.isWhole() {
		return nil
	}
	for _, operation := range settings.Operations {
		if !p.service.hasOperation(operation.Name) {
			unknown := p.unknownOperation(operation.Place, operation.Name)
			unknown.Message += "; correct the name, or add this key together with its script"
			problems.Add(unknown)
		}
	}
	return append(problems, p.service.unsafeKeys(settings)...)
}

func (p *PartnerPort) unknownOperation(at config.Place, name string) problem.Problem {
	return at.Problem("there is no operation named %q%s", name, suggest.Hint(name, slices.Values(p.service.operations())))
}

// Gaps lists the operations that cannot run, and the users' operations that no server has. Calls of them
// are refused, and a script may yet be added or changed, so they do not keep a gateway from starting.
func (g *Gateway) Gaps() (gaps problem.List) {
	for _, p := range g.Ports {
		gaps.Add(p.service.gaps()...)
		for _, user := range p.Config.Users {
			for _, name := range user.Operations {
				if !slices.ContainsFunc(g.Ports, func(other *PartnerPort) bool { return !other.service.isWhole() || other.service.hasOperation(name) }) {
					gaps.Add(p.unknownOperation(user.Place, name))
				}
			}
		}
	}
	return gaps
}

func (g *Gateway) frontOptions(app *config.Server) (options front.Options, problems problem.List) {
	options = front.Options{
		Users: usersOf(app), AnonymousID: app.AnonymousID, MaxRequestBytes: app.MaxRequestBytes, MaxBytesInFlight: app.MaxBytesInFlight,
		Replay: g.newGuard(app.ReplayTTL), ReplayKeys: keysOf(app), Proxies: app.TrustedProxies,
		Traces: &g.traces, Tracer: g.options.Tracer, Logger: g.options.Logger, Registerer: g.registry,
	}
	if app.AccessLog != "" {
		options.AccessLog = g.newOutlet(app.Place, "access_log", app.AccessLog, output.Options{QueueBytes: accessQueue})
	}
	if app.JWT == nil {
		return options, nil
	}
	issuer := app.JWT.Issuer
	issuer.Logger = g.options.Logger
	var err error
	options.Tokens, err = bearer.New(issuer)
	if err != nil {
		problems.Add(app.JWT.Problem("jwks_file: %v", err))
	}
	return options, problems
}

func usersOf(app *config.Server) (users []front.User) {
	for _, u := range app.Users {
		users = append(users, front.User{
			Name: u.Name, ID: u.ID, Operations: u.Operations, Rate: u.Rate, Burst: u.Burst, MaxConcurrent: u.MaxConcurrent,
			Password: u.Password, PasswordHash: u.PasswordHash, PasswordFile: u.PasswordFile, PasswordHashFile: u.PasswordHashFile,
		})
	}
	return users
}

func keysOf(app *config.Server) map[string]string {
	keys := map[string]string{}
	for _, operation := range app.Operations {
		keys[operation.Name] = operation.ReplayKey
	}
	return keys
}

// defaultConnections is a little above the default max_concurrent, and fits 512 MiB of memory.
const defaultConnections = 5000

// maxConnections by default leaves room for every script that may run at once.
func (g *Gateway) maxConnections(p *PartnerPort, app *config.Server) int {
	scripts := 0
	for _, l := range g.Logic {
		if p.isServedBy(l) && slices.ContainsFunc(app.Handlers, func(h config.Handler) bool { return h.Application == l.Config.Name }) {
			scripts += l.Service.MaxConcurrent
		}
	}
	return cmp.Or(app.MaxConnections, max(defaultConnections, scripts+scripts/5))
}
