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
	updated := map[*Soap]*Soap{}
	if problems.Err() == nil {
		problems.Add(g.refusesOperatorsOf(next.Manage)...)
		for _, app := range g.Soap {
			if at := slices.IndexFunc(next.Soap, func(s *config.Soap) bool { return s.Name == app.Config.Name }); at >= 0 {
				updated[app] = app.with(next.Soap[at])
				problems.Add(app.refusesToBecome(updated[app])...)
			}
		}
		problems.Add(g.refusesIDsOf(updated)...)
	}
	if err := problems.Err(); err != nil {
		g.reloads.WithLabelValues("error").Inc()
		log.Error("configuration refused; the earlier users, limits and replay keys stay in use", "error", err)
		return
	}
	for app, now := range updated {
		app.Server.SetLimits(usersOf(now.Config), now.Config.MaxBytesInFlight)
		app.Server.SetReplayKeys(keysOf(now.Config))
		app.SetLimit(g.maxConnections(now.Config))
		app.Config = now.Config
		problems.Add(app.Gaps()...)
	}
	g.loadTerms()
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
func (g *Gateway) refusesIDsOf(updated map[*Soap]*Soap) problem.List {
	var servers []*config.Soap
	for _, app := range g.Soap {
		servers = append(servers, cmp.Or(updated[app], app).Config)
	}
	problems := config.CheckIDs(servers, g.options.Config.Logic)
	for i := range problems {
		problems[i].Message = "these users need a restart, because with the servers as they run, " + problems[i].Message
	}
	return problems
}

// with is the server as it would be with the settings that can be reloaded.
func (s *Soap) with(next *config.Soap) *Soap {
	settings := *s.Config
	settings.Users = next.Users
	settings.Operations = next.Operations
	settings.MaxBytesInFlight = next.MaxBytesInFlight
	settings.MaxConnections = next.MaxConnections
	return &Soap{Config: &settings, Server: s.Server, Endpoints: s.Endpoints, listener: s.listener}
}

func (s *Soap) refusesToBecome(next *Soap) problem.List {
	problems := next.unsafeKeys()
	// The new file may rely on authenticate or on certificates, which only a restart brings in.
	if len(s.Config.Users) > 0 && len(next.Config.Users) == 0 {
		problems.Add(s.Config.Problem("%s would have no users left; that needs a restart", s.Config.Name))
	}
	return problems
}
