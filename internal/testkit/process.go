package testkit

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"syscall"
	"testing"
	"time"
)

// Process is a program that a test started. It is killed when the test ends.
type Process struct {
	Output // standard output and error
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start runs a program in the background.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout = &p.Output
	cmd.Stderr = &p.Output
	cmd.WaitDelay = time.Second
	Must(t, cmd.Start())
	go func() {
		_ = cmd.Wait() // the status is read from ProcessState
		close(p.exited)
	}()
	t.Cleanup(p.Kill)
	return p
}

// Signal sends a signal. A process that has already ended ignores it.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// Stall stops the process for a time, as a frozen machine would.
func (p *Process) Stall(pause time.Duration) {
	p.Signal(syscall.SIGSTOP)
	time.Sleep(pause)
	p.Signal(syscall.SIGCONT)
}

// Kill ends the process at once, and waits for that.
func (p *Process) Kill() {
	p.Signal(os.Kill)
	<-p.exited
}

// PID returns the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Wait returns the exit status.
func (p *Process) Wait(t testing.TB) int {
	t.Helper()
	select {
	case <-p.exited:
	case <-time.After(Patience):
		t.Fatalf("%s did not exit:\n%s", p.cmd.Path, p.String())
	}
	return p.cmd.ProcessState.ExitCode()
}

// Find waits for a match in the output, and returns its first group.
func (p *Process) Find(t testing.TB, pattern string) string {
	t.Helper()
	expression := regexp.MustCompile(pattern)
	for deadline := time.Now().Add(Patience); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if match := expression.FindStringSubmatch(p.String()); match != nil {
			return match[1]
		}
	}
	t.Fatalf("no %s in the output:\n%.5000s", pattern, p.String())
	return ""
}

// Run runs a program to its end in dir, and returns all that it printed. It must succeed.
func Run(t testing.TB, dir, program string, args ...string) string {
	t.Helper()
	output, err := Try(dir, program, args...)
	if err != nil {
		t.Fatalf("%s %q: %v\n%.5000s", program, args, err, output)
	}
	return output
}

// Try is Run for a program that may fail.
func Try(dir, program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 10*Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	return string(output), err
}

// FreePort returns a port for a program that cannot pick one, or has to come back on the same one.
// It lies below the range that the system gives to outgoing connections.
func FreePort(t testing.TB) string {
	t.Helper()
	for range 100 {
		port := 20000 + rand.IntN(12000)
		if listener, err := net.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port)); err == nil {
			Must(t, listener.Close())
			return strconv.Itoa(port)
		}
	}
	t.Fatal("found no free port")
	return ""
}
