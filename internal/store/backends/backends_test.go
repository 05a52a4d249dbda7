package backends

import (
	"fmt"
	"testing"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestBadURLsAreNamedWithoutTheirPassword(t *testing.T) {
	for url, want := range map[string]string{
		"memcached://:hunter2@h":                           `expected "memory"`,
		"postgres://u:hunter2%@h/d":                        "percent-encode",
		"postgres://u:hunter2@h/d?sslmode=odd":             "sslmode is invalid",
		"postgres://h/d?password=hunter2&pool_max_conns=x": "pool_max_conns",
		"sqlite:":            "a file's path",
		"sqlite://data/x.db": "a file's path",
		"Memory":             `expected "memory"`,
	} {
		_, err := Open(store.Location{URL: url, Dir: t.TempDir()})
		Contains(t, fmt.Sprint(err), want)
		Lacks(t, fmt.Sprint(err), "hunter2")
	}
}
