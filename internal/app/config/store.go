package config

import (
	"path/filepath"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

const (
	// defaultMemoryBytes is the size of a memory store.
	defaultMemoryBytes = 128 << 20
	// DataFolder is the StateDir beside the configuration, unless STATE_DIRECTORY names another.
	DataFolder         = "data"
	defaultHistoryDays = 90
	maxDays            = 36500
)

// Store is the StoreApp, or what stands in for it.
type Store struct {
	Place
	Name, URL string
	// DefaultFile is set if the configuration has no StoreApp. URL then names that file.
	DefaultFile string
	MemoryBytes int
	// HistoryDays is how long payments are kept.
	HistoryDays         int
	AcceptsAsyncStandby bool
	// Zone says when days and months turn.
	Zone   *time.Location
	Limits []Limit
}

// Location says where the store is.
func (s *Store) Location() store.Location {
	return store.Location{URL: s.URL, Dir: filepath.Dir(s.File), MemoryBytes: s.MemoryBytes, AcceptsAsyncStandby: s.AcceptsAsyncStandby}
}

// stateFolder starts at the configuration's folder, unless it is absolute. systemd sets the variable.
func (r *reader) stateFolder() string {
	if folder, _ := r.env("STATE_DIRECTORY"); folder != "" {
		return folder
	}
	return DataFolder
}

func (r *reader) stateDir() string { return r.resolve(r.stateFolder()) }

func (r *reader) defaultStore() *Store {
	file := filepath.Join(r.stateFolder(), "tollbridge.db")
	return &Store{
		Place: Place{File: r.file.Path}, Name: "Store", URL: "sqlite:" + file, DefaultFile: r.resolve(file),
		MemoryBytes: defaultMemoryBytes, HistoryDays: defaultHistoryDays, Zone: time.UTC,
	}
}

func (app *application) store() *Store {
	app.r.checkChildren(app.config, "limits")
	app.strict = true // a misspelt name could leave the keys somewhere else
	s := &Store{
		Place: app.place("url"), Name: app.name, URL: app.storeURL(), MemoryBytes: app.integer("memory_bytes", defaultMemoryBytes, 1, 1<<40),
		HistoryDays: app.historyDays(), AcceptsAsyncStandby: app.boolean("accept_async_standby", false),
		Zone: app.zone(), Limits: app.r.limits(app.config),
	}
	if store.IsRedis(s.URL) {
		app.fail("url", "Redis cannot keep the payment history. Move its records with `%s`, and write the new URL here", copyCommand)
	}
	return s
}

// storeURL does not take an empty url for the default. A variable that was not filled in would then start the gateway with no keys.
func (app *application) storeURL() string {
	if !app.has("url") {
		return app.text("url", app.r.defaultStore().URL)
	}
	return app.required("url")
}

func (app *application) historyDays() int {
	const name = "history_days"
	if app.text(name, "") != "0" {
		return app.integer(name, defaultHistoryDays, 1, maxDays)
	}
	app.fail(name, "the payment history cannot be turned off, since it keeps a retry from paying twice. Write 1 or more, or leave this out for %d", defaultHistoryDays)
	return defaultHistoryDays
}

const copyCommand = "tollbridge store copy --from OLD_URL --to NEW_URL"

// refuseOwnStore is for a SoapServerApp. Ignoring its replay_store would lose the keys that are there.
func (app *application) refuseOwnStore() {
	app.known = append(app.known, "replay_store", "replay_memory_bytes")
	switch url := app.text("replay_store", ""); {
	case url != "" && url != store.Memory:
		app.fail("replay_store", "replay keys are kept only in the StoreApp. Move them with `%s`, write NEW_URL as the StoreApp's url, and remove this parameter", copyCommand)
	case app.has("replay_store"):
		app.fail("replay_store", "replay keys are kept only in the StoreApp, which is a SQLite file by default. Remove this parameter")
	}
	if app.has("replay_memory_bytes") {
		app.fail("replay_memory_bytes", "replay keys are kept only in the StoreApp, which is a SQLite file by default. Remove this parameter")
	}
}
