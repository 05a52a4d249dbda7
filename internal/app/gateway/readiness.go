package gateway

import (
	"maps"
	"slices"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/app/config"
)

// NotReady says why the gateway should get no traffic, or returns "". It stays ready through a
// later outage of a peer or a store, so that callers get a fault and not a refused connection.
func (g *Gateway) NotReady() string {
	switch {
	case g.stopping.Load():
		return "shutting down"
	case g.recordsAreStalled():
		return "event records cannot be written"
	case g.wasReady.Load():
		return ""
	case len(g.clients) > 0 && !slices.ContainsFunc(slices.Collect(maps.Values(g.clients)), (*peer.Client).WasOpen):
		return "no Diameter link has opened yet"
	}
	if reason := g.store.NotReady(); reason != "" {
		return reason
	}
	if g.payments != nil && !g.payments.IsIndexed() && !g.options.Config.Store.Location().IsShared() {
		return "the history is being indexed for the stream of payments"
	}
	if reason := g.imperfection(); reason != "" && g.options.Config.Manage.StrictReadiness {
		return reason
	}
	g.wasReady.Store(true)
	return ""
}

// imperfection is what only strict readiness waits for.
func (g *Gateway) imperfection() string {
	for _, app := range g.Logic {
		for _, name := range slices.Sorted(maps.Values(app.Config.Routes)) {
			if !g.clients[name].WasOpen() {
				return "no link of " + name + " has opened yet"
			}
		}
		for _, file := range app.Engine.Catalog().Files() {
			if file.Broken() && (!file.Library || g.authenticatesWith(app.Config.Name, file.Name)) {
				return "the script " + file.Name + " is broken"
			}
		}
	}
	return ""
}

func (g *Gateway) authenticatesWith(logicApp, module string) bool {
	return slices.ContainsFunc(g.options.Config.Soap, func(app *config.Server) bool {
		return slices.ContainsFunc(app.Handlers, func(h config.Handler) bool { return h.Application == logicApp && h.Authenticate == module })
	})
}
