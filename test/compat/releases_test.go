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

// isFirst tells the one release that has no StoreApp, and so no list of outcomes, no reservations and no timers.
// It goes by the commit, because a search of the sources could miss, and would then switch tests off unseen.
func isFirst(release Release) bool {
	return release.Commit == "55844f188e72776693516b582ac3b3a77b418f19"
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
