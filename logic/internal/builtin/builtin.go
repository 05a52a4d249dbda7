// Package builtin has the modules that every script can require, and that need no agent.
package builtin

import (
	"time"

	lua "github.com/yuin/gopher-lua"
)

// Host is what these modules need of the running call. A call that resumes gets its first run's time and random bytes.
type Host interface {
	Now() time.Time
	Random(count int) []byte
	LoadData(name string, shape DataShape) (lua.LValue, error)
}

// HostOf finds the call that a state is running.
type HostOf func(*lua.LState) Host
