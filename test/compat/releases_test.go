//go:build compat

package compat

import (
	"os"
	"path/filepath"
	"sync"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// The numbers of the releases. Tests go by these, because a search of the sources could miss, and would then switch a test off unseen.
const (
	// release010 has no StoreApp, and so no list of outcomes, no reservations and no timers.
	release010 = 1 + iota
	release020
	release030
)

// span is the releases that have something. With no until, it has no end.
type span struct{ since, until int }

func (s span) has(release Release) bool {
	return release.Number >= s.since && (s.until == 0 || release.Number <= s.until)
}

var building sync.Mutex

// binaryOf builds a release once for all tests, since linking takes seconds. It is removed with today's binary.
func binaryOf(t *testing.T, release Release) Binary {
	t.Helper()
	building.Lock()
	defer building.Unlock()
	path := filepath.Join(filepath.Dir(string(today)), release.Commit)
	_, err := os.Stat(path)
	if err != nil {
		Must(t, os.Rename(string(release.Build(t)), path))
	}
	return Binary(path)
}

// starterOf returns the scripts and libraries of a release's charging example.
func starterOf(t *testing.T, release Release) Files {
	t.Helper()
	dir := filepath.Join(release.Dir, "examples/charging")
	paths, err := filepath.Glob(filepath.Join(dir, "*/*.lua"))
	Must(t, err)
	files := Files{}
	for _, path := range paths {
		name, err := filepath.Rel(dir, path)
		Must(t, err)
		files[name] = ReadFile(t, path)
	}
	return files
}
