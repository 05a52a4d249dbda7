package gateway

import (
	"cmp"
	"math"
	"os"
	"runtime/debug"
	"strconv"
	"strings"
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
	groups, _ := os.ReadFile("/proc/self/cgroup")
	_, own, _ := strings.Cut(string(groups), "0::")
	for _, file := range []string{"/sys/fs/cgroup" + strings.TrimSpace(own) + "/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		text, _ := os.ReadFile(file)
		// The first version of control groups spells "no limit" as a huge number.
		if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 51); err == nil {
			return limit / 10 * 9
		}
	}
	return 0
}
