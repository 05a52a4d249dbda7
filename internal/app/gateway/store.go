package gateway

import (
	"errors"
	"os"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
	"github.com/tollbridge/tollbridge/internal/text/problem"
)

var errNotShared = errors.New("several replicas serve these callers, and they cannot share this store; give the StoreApp a postgres:// url")

// addStore gives the gateway its one store. After a mistake that is a stand-in, so that the other mistakes can be found too.
func (g *Gateway) addStore() (problems problem.List) {
	app := g.options.Config.Store
	location := app.Location()
	location.Clock = g.options.Clock
	backend, err := g.options.Machine.OpenStore(location)
	if err != nil {
		problems.Add(app.Problem("url: %v", err))
		backend, _ = backends.Open(store.Location{URL: store.Memory}) // cannot fail
	}
	g.store = store.New(app.Name, backend, g.options.Logger, g.registry)
	g.store.KeepPayments = time.Duration(app.HistoryDays) * 24 * time.Hour
	if app.DefaultFile != "" {
		g.store.IsNeeded = g.needsDefaultStore
	}
	if g.options.SeveralReplicas && !location.IsShared() {
		g.store.Refuse(errNotShared)
	}
	g.calls = calls.NewRecords(g.store, g.options.Logger, g.registry)
	g.calls.Clock = g.options.Clock
	g.calls.SetPolicy(app.Policy())
	g.calls.TermsOf = g.termsOf
	g.calls.MoneyOf = diameter.MoneyOf
	g.schedule = &schedule.Schedule{Store: g.store, Clock: g.options.Clock}
	return problems
}

// needsDefaultStore is also true once the file exists, since it may have timers, reservations and outcomes from before.
func (g *Gateway) needsDefaultStore() bool {
	if _, err := os.Stat(g.options.Config.Store.DefaultFile); err == nil || g.payments != nil {
		return true
	}
	return slices.ContainsFunc(g.Ports, func(p *PartnerPort) bool { return p.service.hasKeys() })
}

func (g *Gateway) newGuard(ttl time.Duration) *calls.Guard {
	return calls.NewGuard(calls.Options{Calls: g.calls, TTL: ttl, Logger: g.options.Logger, Registerer: g.registry})
}

func (g *Gateway) warnOfStore() {
	if g.store.InMemory() && g.options.Samples == nil {
		g.options.Logger.Warn("the store is in memory, so a restart forgets every payment, and a retry is then charged twice; "+
			"use it only to try things out", "store", g.store.Name)
	}
}
