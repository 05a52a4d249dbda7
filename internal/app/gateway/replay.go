package gateway

import (
	"path/filepath"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/internal/replay"
	"github.com/tollbridge/tollbridge/service/soap"
)

// addReplay gives a server its keys and its guard. A server without keyed operations gets neither.
func (g *Gateway) addReplay(app *config.Soap, options *soap.Options) problem.List {
	store := replay.NewMemory(app.Replay.MemoryBytes)
	if app.Replay.Store != config.MemoryStore {
		var err error
		if store, err = replay.NewRedis(app.Replay.Store, filepath.Dir(app.Replay.File), g.options.Logger); err != nil {
			return problem.List{app.Replay.Problem("replay_store: %v", err)}
		}
	}
	if len(app.Operations) == 0 {
		return nil
	}
	options.ReplayKeys = map[string]string{}
	for _, operation := range app.Operations {
		options.ReplayKeys[operation.Name] = operation.ReplayKey
	}
	options.Replay = replay.NewGuard(replay.Options{Store: store, TTL: app.Replay.TTL, Logger: g.options.Logger, Registerer: g.registry})
	g.guards = append(g.guards, options.Replay)
	return nil
}
