//go:build compat

package compat

import (
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// start runs a configuration that has one peer, and waits until it can charge.
func start(t *testing.T, binary Binary, config string) *Instance {
	t.Helper()
	g := binary.Start(t, nil, "--config", config)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("output of %s:\n%.5000s", binary, g.String())
		}
	})
	g.AwaitReady(t)
	g.AwaitLinks(t, 1)
	return g
}

// stop lets a replica finish its running scripts, and waits until it has exited.
func stop(t *testing.T, g *Instance) {
	t.Helper()
	g.HTTP.CloseIdleConnections()
	g.Signal(syscall.SIGTERM)
	Equal(t, g.Wait(t), 0)
}

// killDuringCharges kills a replica while a request is out for each reference.
func killDuringCharges(t *testing.T, peer *scriptedPeer, g *Instance, amount string, references ...string) {
	t.Helper()
	for _, reference := range references {
		peer.withhold(reference)
		go charge(g, amount, reference)
	}
	for _, reference := range references {
		peer.await(t, reference)
	}
	g.Kill()
}
