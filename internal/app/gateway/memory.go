package gateway

import (
	"cmp"
	"math"
	"runtime/debug"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// assumedMemory is what scripts are held to where the process has no limit of its own: the chart's.
const assumedMemory = 512 << 20

func memoryLimit() int64 {
	if limit := debug.SetMemoryLimit(-1); limit != math.MaxInt64 {
		return limit
	}
	return cmp.Or(containerLimit(), assumedMemory)
}

// containerLimit is nine tenths of the memory limit of the process's control group, or 0 if it has none.
func containerLimit() int64 {
	limit, _ := memlimit.FromCgroup() // which gives 0 with its error
	return int64(limit / 10 * 9)
}
