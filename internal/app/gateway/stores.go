package gateway

import (
	"cmp"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/internal/replay"
	"github.com/tollbridge/tollbridge/internal/schedule"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/soap"
)

// storage is one store, and the servers whose replay keys it keeps.
type storage struct {
	*replay.Book
	location store.Location
	isApp    bool // whether it is the StoreApp's
	servers  []*Soap
	// hasState, if set, reports whether scripts keep anything there.
	hasState func() bool
}

// inUse is false for a replay_store that no operation needs, which is then left alone.
func (s *storage) inUse() bool {
	return s.isApp || s.hasState != nil && s.hasState() || slices.ContainsFunc(s.servers, func(app *Soap) bool { return app.Server.HasKeys() })
}

func (g *Gateway) addStoreApp() problem.List {
	app := g.options.Config.Store
	if app == nil {
		return nil
	}
	location := store.Location{URL: app.URL, Dir: filepath.Dir(app.File), MemoryBytes: app.MemoryBytes, HasHistory: app.HistoryDays > 0}
	var problems problem.List
	if obstacle := g.obstacleToHistory(location); location.HasHistory && obstacle != "" {
		location.HasHistory = false
		problems.Add(app.Problem("history_days: the payment history stays off, because %s", obstacle).AsWarning())
	}
	s, err := g.openStorage(app.Name, location)
	if err != nil {
		return problem.List{app.Problem("url: %v", err)}
	}
	s.isApp = true
	s.KeepOpen = true
	g.appStorage = s
	if location.HasHistory {
		s.Store.KeepPayments = time.Duration(app.HistoryDays) * 24 * time.Hour
		s.MoneyOf = diameter.MoneyOf
	}
	return problems
}

// obstacleToHistory gives "" if each payment's row can commit with its call's record.
func (g *Gateway) obstacleToHistory(location store.Location) string {
	isRehearsal := g.options.Samples != nil || g.options.Sender != nil
	if !location.IsSQL() && !isRehearsal {
		return "it needs a sqlite: or postgres: url"
	}
	for _, app := range g.options.Config.Soap {
		if app.Replay.Store != "" && app.Replay.Store != location.URL {
			return app.Name + " keeps its replay keys in a replay_store of its own"
		}
	}
	return ""
}

// addState chooses the store for scripts' values, timers and reservations.
func (g *Gateway) addState() {
	g.state = g.appStorage
	if g.state == nil {
		g.state, _ = g.openStorage(store.Memory, store.Location{URL: store.Memory, MemoryBytes: config.DefaultMemoryBytes}) // cannot fail
		g.state.KeepOpen = true
		g.state.hasState = g.state.Store.WasWritten
	}
	g.schedule = &schedule.Schedule{Store: g.state.Store, Clock: g.options.Clock}
}

var usesState = regexp.MustCompile(`tollbridge[./](store|timer)\b|\.(reserve|deliver)\b`)

func (g *Gateway) scriptsKeepState() bool {
	return slices.ContainsFunc(g.Logic, func(app *Logic) bool {
		return slices.ContainsFunc(app.Engine.Catalog().Files(), func(f *logic.File) bool { return usesState.MatchString(f.Source) })
	})
}

// openStorage opens each URL once, so that no outcome is listed twice. Each memory store is another.
func (g *Gateway) openStorage(name string, location store.Location) (*storage, error) {
	for _, s := range g.storages {
		if s.location.URL == location.URL && location.URL != store.Memory {
			return s, nil
		}
	}
	location.Clock = g.options.Clock
	backend, err := g.options.Machine.OpenStore(location)
	if err != nil {
		return nil, err
	}
	s := &storage{Book: replay.NewBook(store.New(name, backend, g.options.Logger, g.registry), g.options.Logger, g.registry), location: location}
	s.KeepOpen = location.IsSQL()
	s.Clock = g.options.Clock
	g.storages = append(g.storages, s)
	return s, nil
}

// addReplay gives a server its keys and its guard.
func (g *Gateway) addReplay(server *Soap, options *soap.Options) (problems problem.List) {
	app, s := server.Config, g.appStorage
	if app.Replay.Store != "" || s == nil {
		location := store.Location{URL: cmp.Or(app.Replay.Store, store.Memory), Dir: filepath.Dir(app.Replay.File), MemoryBytes: app.Replay.MemoryBytes}
		var err error
		s, err = g.openStorage(app.Name, location)
		if err != nil {
			return problem.List{app.Replay.Problem("replay_store: %v", err)}
		}
	}
	if at := slices.IndexFunc(s.servers, func(other *Soap) bool { return other.isAnonymous() }); at >= 0 && server.isAnonymous() {
		warning := app.Replay.Problem("%s and %s have no users and share a store, so a caller of one can get the reply that a caller of the other got; "+
			"give them users, or each its own replay_store", s.servers[at].Config.Name, app.Name)
		warning.Warning = true
		problems.Add(warning)
	}
	s.servers = append(s.servers, server)
	options.Replay = replay.NewGuard(replay.Options{Book: s.Book, TTL: app.Replay.TTL, Logger: g.options.Logger, Registerer: g.registry})
	return problems
}

func (g *Gateway) storagesInUse() []*storage {
	return slices.DeleteFunc(slices.Clone(g.storages), func(s *storage) bool { return !s.inUse() })
}

func (g *Gateway) books() (books replay.Books) {
	for _, s := range g.storagesInUse() {
		books = append(books, s.Book)
	}
	return books
}

func (g *Gateway) warnOfStores() {
	if g.state.Store.InMemory() && g.options.Samples == nil && g.scriptsKeepState() {
		g.options.Logger.Warn("stored values, timers, deliveries and reservations are kept in memory: a restart loses them, and other replicas do not see them; " +
			"configure a StoreApp with a sqlite: or postgres: url")
	}
	for _, s := range g.storagesInUse() {
		if s.Store.InMemory() && g.options.Samples == nil {
			g.options.Logger.Warn("replay keys are kept in memory: a retry after a restart, or on another replica, is charged twice; "+
				"configure a StoreApp with a sqlite: or postgres: url", "store", s.Store.Name)
		}
		if g.options.SeveralReplicas && (s.Store.InMemory() || strings.HasPrefix(s.location.URL, "sqlite:")) {
			g.options.Logger.Warn("the replicas do not share this store: a retry that reaches another replica can be charged twice; "+
				"use PostgreSQL or Redis", "store", s.Store.Name)
		}
		if s.KeepOpen && !g.options.Config.Manage.HasSettler() && !g.admin.isLoopback() {
			g.options.Logger.Warn("unknown outcomes cannot be listed or settled, and block their keys for good; set admin_password, or name an operator who may settle", "store", s.Store.Name)
		}
	}
}
