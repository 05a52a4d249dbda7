//go:build compat

package compat

import (
	"path/filepath"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// launch runs a configuration, and shows the gateway's output if the test fails.
// It runs in the project's folder, so that the errors that it stores have no path of this machine.
func launch(t *testing.T, binary Binary, config string) *Instance {
	t.Helper()
	g := binary.StartIn(t, filepath.Dir(config), nil, "--config", filepath.Base(config))
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("output of %s:\n%.2000s", binary, g.String())
		}
	})
	return g
}

// start runs a configuration that has one peer, and waits until it can charge.
func start(t *testing.T, binary Binary, config string) *Instance {
	t.Helper()
	g := launch(t, binary, config)
	g.AwaitReady(t)
	g.AwaitLinks(t, 1)
	return g
}

// stop lets a gateway finish its running scripts, and waits until it has exited.
func stop(t *testing.T, g *Instance) {
	t.Helper()
	g.HTTP.CloseIdleConnections()
	g.Signal(syscall.SIGTERM)
	Equal(t, g.Wait(t), 0)
}
