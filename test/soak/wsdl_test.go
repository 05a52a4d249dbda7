//go:build soak

package soak

import (
	"fmt"
	"os/exec"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// BenchmarkLargeWSDL reports the processor time of each command, and the most memory that any takes.
func BenchmarkLargeWSDL(b *testing.B) {
	for _, operations := range []int{150, 1500} {
		b.Run(fmt.Sprint(operations), func(b *testing.B) {
			dir, peak := Files{"large.wsdl": LargeWSDL(operations)}.Write(b, b.TempDir()), int64(0)
			for _, args := range [][]string{{"init", ".", "--wsdl", "large.wsdl"}, {"check"}, {"test"}} {
				cmd := exec.Command(string(binary), args...)
				cmd.Dir = dir
				Must(b, cmd.Run())
				b.ReportMetric(milliseconds(cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime()), args[0]+"-ms")
				peak = max(peak, cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
			}
			b.ReportMetric(float64(peak)/1024, "MiB")
		})
	}
}
