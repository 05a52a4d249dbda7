package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// buildTime allows for an empty build cache.
const buildTime = 15 * time.Minute

// build has the test programs of one overlay, in a folder of its own.
type build struct {
	root, dir string
	// env carries the overlay, also to a compiler that a test starts.
	env []string
}

func newBuild(root, parent string, files overlay) (*build, error) {
	dir, err := os.MkdirTemp(parent, "build")
	if err != nil {
		return nil, err
	}
	replace := map[string]string{}
	for name, text := range files {
		changed := filepath.Join(dir, flat(name))
		replace[filepath.Join(root, name)] = changed
		err = errors.Join(err, os.WriteFile(changed, []byte(text), 0o600))
	}
	index, _ := json.Marshal(struct{ Replace map[string]string }{replace})
	indexFile := filepath.Join(dir, "overlay.json")
	err = errors.Join(err, os.WriteFile(indexFile, index, 0o600))
	env := []string{"GOFLAGS=-buildvcs=false -ldflags=-s -overlay=" + indexFile, "TMPDIR=" + dir}
	return &build{root: root, dir: dir, env: env}, err
}

func flat(name string) string { return strings.ReplaceAll(name, "/", "_") }

func (b *build) program(s suite) string { return filepath.Join(b.dir, flat(s.dir)+".test") }

// compile also puts the program that the tests build into the compiler's cache, so that their limits need not allow for it.
func (b *build) compile(ctx context.Context, s suite) error {
	if _, err := os.Stat(b.program(s)); err == nil {
		return nil
	}
	_, err := goTool(ctx, b.root, b.env, "test", "-c", "-vet=off", "-tags=faults", "-o", b.program(s), "./"+s.dir)
	if err == nil && s.program != "" {
		_, err = goTool(ctx, b.root, b.env, "build", "-o", os.DevNull, s.program)
	}
	return err
}

func goTool(ctx context.Context, dir string, env []string, args ...string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, buildTime)
	defer cancel()
	var output, complaints strings.Builder
	cmd := exec.CommandContext(ctx, "go", args...)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), env...)
	cmd.Stdout = &output
	cmd.Stderr = &complaints
	if err := runGroup(cmd); err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", cmd, err, &complaints)
	}
	return []byte(output.String()), nil
}

// runGroup runs a command, and then ends whatever that has started.
func runGroup(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.WaitDelay = time.Second
	if err := cmd.Start(); err != nil {
		return err
	}
	err := cmd.Wait()
	_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // the group is usually empty
	return err
}
