// Package testkit has what the tests of several packages share.
package testkit

import (
	"bytes"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience is how long a test waits for something that should happen at once. It only ends a hang.
const Patience = 30 * time.Second

// Missing skips the test, or fails it where every outside program is required.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("TOLLBRIDGE_REQUIRE_PEERS") != "" {
		t.Fatalf("%s is not installed", what)
	}
	t.Skipf("%s is not installed", what)
}

// RealTime marks a test that needs a timeout to end, or a pause to pass, on the real clock. "make test" leaves it to "make test-all".
func RealTime(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("it depends on real time")
	}
}

// Rounds gives fewer rounds of a seeded test to "make test" than to "make test-all".
func Rounds(all int) int {
	if testing.Short() {
		return max(1, all/10)
	}
	return all
}

// Need returns the path of an outside program. "make test" does without all of them, so that it is the same on every machine.
func Need(t testing.TB, program string) string {
	t.Helper()
	if testing.Short() {
		t.Skipf("it needs %s", program)
	}
	path, err := exec.LookPath(program)
	if err != nil {
		Missing(t, program)
	}
	return path
}

// Corpus returns a path in the folder of third parties' files, and skips the test without one.
func Corpus(t testing.TB, name string) string {
	t.Helper()
	root := os.Getenv("TOLLBRIDGE_CORPUS")
	if root == "" {
		t.Skip("TOLLBRIDGE_CORPUS is not set")
	}
	return filepath.Join(root, name)
}

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Contains fails the test unless text has every part.
func Contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("missing %q in:\n%.3000s", part, text)
		}
	}
}

// Lacks fails the test if text has any of the parts.
func Lacks(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("unwanted %q in:\n%.3000s", part, text)
		}
	}
}

// Equal fails the test unless got is want.
func Equal[T comparable](t testing.TB, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

// Eventually waits until the condition holds.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Files maps relative paths to content.
type Files map[string]string

// Write puts the files under dir, and returns dir.
func (f Files) Write(t testing.TB, dir string) string {
	t.Helper()
	for name, content := range f {
		path := filepath.Join(dir, name)
		Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		Must(t, os.WriteFile(path, []byte(content), 0o644))
	}
	return dir
}

// ReadFile returns a file's content.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	Must(t, err)
	return string(content)
}

// Output gathers what several goroutines write.
type Output struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.String()
}

// Await waits until the output has this text.
func (o *Output) Await(t testing.TB, text string) {
	t.Helper()
	defer func() {
		if t.Failed() {
			t.Logf("output:\n%.5000s", o)
		}
	}()
	Eventually(t, "the output has "+text, func() bool { return strings.Contains(o.String(), text) })
}

// Logger logs to the output at the default level.
func (o *Output) Logger() *slog.Logger { return slog.New(slog.NewTextHandler(o, nil)) }
