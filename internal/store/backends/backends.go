// Package backends opens the store that a URL names.
package backends

import (
	"errors"
	"strings"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/memory"
	"github.com/tollbridge/tollbridge/internal/store/postgres"
	"github.com/tollbridge/tollbridge/internal/store/sqlite"
)

// Open chooses by the URL. It touches neither the disk nor the network: the first operation does. Errors never quote the URL, which may hold a password.
func Open(l store.Location) (store.Backend, error) {
	switch scheme, path, _ := strings.Cut(l.URL, ":"); {
	case l.URL == store.Memory:
		return memory.New(l.MemoryBytes, l.Clock), nil
	case scheme == "sqlite":
		return sqlite.Open(path, l)
	case scheme == "postgres", scheme == "postgresql":
		return postgres.Open(l)
	}
	return nil, errUnknownURL
}

var errUnknownURL = errors.New(`expected "memory", or a URL such as sqlite:data/tollbridge.db or postgres://host/database`)
