//go:build compat

package compat

import (
	"fmt"
	"maps"
	"strings"
	"sync/atomic"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// deployment is a release's starter with a store and a peer of its own. Either binary can run it.
type deployment struct {
	released Binary
	config   string
	peer     *scriptedPeer
}

// scenarios are tests by their names.
type scenarios map[string]func(*testing.T, *deployment)

// onEachStore runs every scenario for each release that has a StoreApp, on SQLite and on PostgreSQL.
func onEachStore(t *testing.T, all scenarios) {
	t.Parallel()
	postgres := StartPostgres(t)
	var databases atomic.Int32
	stores := map[string]func(*testing.T) string{
		"SQLite": func(*testing.T) string { return "sqlite:tollbridge.db" },
		"PostgreSQL": func(t *testing.T) string {
			name := fmt.Sprint("store", databases.Add(1))
			postgres.SQL(t, "CREATE DATABASE "+name)
			// Small pools keep all the replicas within the server's limit of connections.
			return strings.TrimSuffix(postgres.URL, "postgres") + name + "?pool_max_conns=4"
		},
	}
	EachRelease(t, func(t *testing.T, release Release) {
		if isFirst(release) {
			t.Skip("this release has no StoreApp")
		}
		for store, newURL := range stores {
			for name, scenario := range all {
				t.Run(store+"/"+name, func(t *testing.T) {
					t.Parallel()
					scenario(t, deploy(t, release, newURL(t)))
				})
			}
		}
	})
}

func deploy(t *testing.T, release Release, storeURL string) *deployment {
	peer := newScriptedPeer(t)
	files := starterOf(t, release)
	maps.Copy(files, scripts)
	config := Setup{
		Files:        files,
		SoapConfig:   users,
		Logic:        Params{"script_timeout": "3"},
		Diameter:     Params{"remote_port": peer.port, "server_timeout": "1"},
		Applications: StoreApp(storeURL),
	}.Write(t)
	return &deployment{released: binaryOf(t, release), config: config, peer: peer}
}

func (d *deployment) startOld(t *testing.T) *Instance {
	t.Helper()
	return start(t, d.released, d.config)
}

func (d *deployment) startNew(t *testing.T) *Instance {
	t.Helper()
	return start(t, today, d.config)
}

// upgrade replaces the old replica, so that the new one has only the store to go by.
func (d *deployment) upgrade(t *testing.T, old *Instance) *Instance {
	t.Helper()
	stop(t, old)
	return d.startNew(t)
}

// timeOut makes a charge of 2.50 whose request gets no answer in time, and returns that request.
func (d *deployment) timeOut(t *testing.T, g *Instance, reference string) request {
	t.Helper()
	d.peer.withhold(reference)
	charge(g, "2.50", reference).Want(t, 500, unknownOutcome)
	return d.peer.await(t, reference)
}
