package config

// DefaultMemoryBytes is the size of a memory store.
const DefaultMemoryBytes = 128 << 20

// Store is the StoreApp.
type Store struct {
	Place
	Name, URL   string
	MemoryBytes int
	// HistoryDays is how long payments are kept. With 0 there is no history.
	HistoryDays int
}

func (app *application) store() *Store {
	app.r.checkChildren(app.config)
	app.strict = true // a misspelt name could leave the keys somewhere else
	return &Store{
		Place: app.place("url"), Name: app.name, URL: app.required("url"), MemoryBytes: app.integer("memory_bytes", DefaultMemoryBytes, 1, 1<<40),
		HistoryDays: app.integer("history_days", 0, 0, 36500),
	}
}
