package gateway

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/text/problem"
)

// Reload opens the output files anew, and takes the users, operators, limits and replay keys from the configuration as it is now.
// If that has an error, nothing of it is used.
func (g *Gateway) Reload(next *config.Config, problems problem.List) {
	log := g.options.Logger
	for _, o := range g.outlets {
		if err := o.open(); err != nil {
			log.Error("cannot open an output anew; the earlier file stays in use", "error", err)
		}
	}
	updated := map[*PartnerPort]*config.Server{}
	if problems.Err() == nil {
		problems.Add(g.refusesOperatorsOf(next.Manage)...)
		servers := next.Servers()
		for _, app := range g.Ports {
			if at := slices.IndexFunc(servers, func(s *config.Server) bool { return s.Name == app.Config.Name }); at >= 0 {
				updated[app] = app.with(servers[at])
				problems.Add(app.refusesToBecome(updated[app])...)
			}
		}
		problems.Add(g.refusesIDsOf(updated)...)
		problems.Add(config.CheckLimits(next.Store.Limits, servers, g.options.Config.Store.HistoryDays)...)
	}
	g.admin.hasRefusedReload.Store(problems.Err() != nil)
	if err := problems.Err(); err != nil {
		g.reloads.WithLabelValues("error").Inc()
		log.Error("configuration refused; the earlier users, limits and replay keys stay in use", "error", err)
		return
	}
	for app, now := range updated {
		app.front.SetLimits(usersOf(now), now.MaxBytesInFlight)
		app.front.SetReplayKeys(keysOf(now))
		app.SetLimit(g.maxConnections(app, now))
		app.Config = now
	}
	problems.Add(g.Gaps()...)
	g.loadTerms()
	g.calls.SetPolicy(next.Store.Policy())
	if g.admin.handler != nil {
		g.admin.setOperators(next.Manage.Operators)
	}
	for _, warning := range problems {
		log.Warn(warning.Error())
	}
	if names := g.options.Config.NeedsRestart(next); len(names) > 0 {
		log.Warn("other changes to the configuration need a restart", "applications", strings.Join(names, ", "))
	}
	g.reloads.WithLabelValues("ok").Inc()
	log.Info("users, limits and replay keys reloaded", "operators", len(next.Manage.Operators))
}

// refusesIDsOf checks the new users beside the servers as they run. The new file may have dropped a server, or given one an id.
func (g *Gateway) refusesIDsOf(updated map[*PartnerPort]*config.Server) problem.List {
	var servers []*config.Server
	for _, app := range g.Ports {
		servers = append(servers, cmp.Or(updated[app], app.Config))
	}
	problems := config.CheckIDs(servers, g.options.Config.Logic)
	for i := range problems {
		problems[i].Message = "these users need a restart, because with the servers as they run, " + problems[i].Message
	}
	return problems
}

// with is the server as it would be with the settings that can be reloaded.
func (p *PartnerPort) with(next *config.Server) *config.Server {
	settings := *p.Config
	settings.Users = next.Users
	settings.Operations = next.Operations
	settings.MaxBytesInFlight = next.MaxBytesInFlight
	settings.MaxConnections = next.MaxConnections
	return &settings
}

func (p *PartnerPort) refusesToBecome(next *config.Server) problem.List {
	problems := p.unsafeKeys(next)
	// The new file may rely on authenticate or on certificates, which only a restart brings in.
	if len(p.Config.Users) > 0 && len(next.Users) == 0 {
		problems.Add(p.Config.Problem("%s would have no users left; that needs a restart", p.Config.Name))
	}
	return problems
}
