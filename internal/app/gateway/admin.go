package gateway

import (
	"cmp"
	"io/fs"
	"path/filepath"
	"sync/atomic"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/secrets/adminpassword"
	"github.com/tollbridge/tollbridge/internal/text/problem"
)

// management is the ManageApp.
type management struct {
	*listener
	// handler is nil until the gateway starts.
	handler *admin.Server
	// hasOperators follows reloads.
	hasOperators bool
	// passwordFile is empty unless the gateway has made the password, or found the one that it made before.
	passwordFile string
	// hasRefusedReload says that the file on disk is not the configuration in force.
	hasRefusedReload atomic.Bool
}

// adminConnections is far more than operators and monitors need, and leaves the process's descriptors to the calls.
const adminConnections = 256

func (g *Gateway) addManagement() problem.List {
	app := g.options.Config.Manage
	port, problems := g.newListener(app.Place, app.Address, app.TLS)
	port.CountConnections(g.registry, "admin", "manage", adminConnections)
	port.FavourNewConnections()
	g.admin = &management{listener: port}
	return problems
}

func (m *management) setOperators(list []config.Operator) {
	var operators []admin.Operator
	for _, operator := range list {
		operators = append(operators, admin.Operator(operator))
	}
	m.handler.SetOperators(operators)
	m.hasOperators = len(list) > 0
}

// refusesOperatorsOf keeps a reload from locking everyone out. Only a restart brings in admin_password, or makes a password.
func (g *Gateway) refusesOperatorsOf(next config.Manage) (problems problem.List) {
	running := g.options.Config.Manage
	if g.admin.hasOperators && len(next.Operators) == 0 && running.Password == "" {
		problems.Add(running.Problem("the management port would have no operators left; that needs a restart"))
	}
	return problems
}

// AdminURL returns the address of a started gateway's management port.
func (g *Gateway) AdminURL() string { return g.admin.URL() }

// AdminPasswordFile returns the file with a started gateway's generated password, or "" if it has none.
func (g *Gateway) AdminPasswordFile() string { return g.admin.passwordFile }

// generatedPassword gives "" if none is needed. It also does if none can be kept, which closes the console and stops no payment.
func (g *Gateway) generatedPassword() string {
	settings := g.options.Config
	if settings.Manage.Password != "" || len(settings.Manage.Operators) > 0 || g.options.Samples != nil {
		return ""
	}
	file := filepath.Join(settings.StateDir, adminpassword.FileName)
	if absolute, err := filepath.Abs(file); err == nil {
		file = absolute
	}
	password, err := adminpassword.ReadOrCreate(file)
	if err != nil {
		g.options.Logger.Error("the console is closed, so unknown outcomes cannot be settled. Let the gateway write this file anew, "+
			"or set admin_password, and restart", "file", file, "error", err)
		return ""
	}
	g.admin.passwordFile = file
	return password
}

func (g *Gateway) logAdmin() {
	attrs := []any{"url", g.admin.URL(), "version", g.options.Version}
	if g.admin.passwordFile != "" {
		attrs = append(attrs, "password_file", g.admin.passwordFile)
	}
	g.options.Logger.Info("admin listening", attrs...)
}

// newAdmin needs the listeners bound.
func (g *Gateway) newAdmin() *admin.Server {
	options := admin.Options{
		Version: g.options.Version, Gatherer: g.registry, Registerer: g.registry, Logger: g.options.Logger, NotReady: g.NotReady,
		Password: g.options.Config.Manage.Password, GeneratedPassword: g.generatedPassword(),
		Clients: g.clients, Gates: g.gates, Traces: &g.traces, Operations: g.operations, Calls: g.calls, Routes: g.routes,
		Schedule: g.schedule, Courier: g.courier, Refund: g.reservations.Refund, MayBeUser: g.mayBeUser, Troubles: g.troubles,
	}
	options.ListensOver = g.listensOver()
	for _, app := range g.Logic {
		options.Engines = append(options.Engines, app.Engine)
		if app.servesTimers() {
			options.TimerApps = append(options.TimerApps, app.Config.Name)
		}
	}
	if g.options.Samples != nil {
		samples := map[string]string{}
		options.Demo = admin.NewDemo(g.Soap[0].URL(), samples, cmp.Or(g.options.Ledger, &admin.Ledger{}))
		for _, name := range g.operations() {
			for _, file := range []string{name + ".xml", name + ".xml.in"} { // the second kind needs a value filled in
				if sample, err := fs.ReadFile(g.options.Samples, file); err == nil {
					samples[name] = string(sample)
				}
			}
		}
	}
	return admin.NewServer(options)
}

func (g *Gateway) operations() (names []string) {
	for _, p := range g.Ports {
		names = append(names, p.service.operations()...)
	}
	return names
}

// troubles are those that the console cannot see for itself.
func (g *Gateway) troubles() (all []admin.Trouble) {
	if g.admin.hasRefusedReload.Load() {
		all = append(all, admin.Trouble{Topic: "refused-file", Words: "the last reload of the configuration was refused"})
	}
	for _, app := range g.edrApps {
		if app.isFailing() {
			all = append(all, admin.Trouble{Topic: "files", Words: "the files of " + app.config.Name + " cannot be written"})
		}
	}
	return all
}
