package faults

import (
	"os"
	"runtime"
	"testing"
)

// TestMain keeps the simulation on one thread, as the search does. Go 1.26 runs all timers of a synctest
// bubble in one context of the race detector, which can crash if two threads use it at once.
func TestMain(m *testing.M) {
	runtime.GOMAXPROCS(1)
	os.Exit(m.Run())
}
