//go:build packages && linux

// Package packages installs what "make dist" builds. It runs in namespaces of its own, so the machine stays as it was.
package packages

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

const layersVariable = "TOLLBRIDGE_LAYERS"

func TestMain(m *testing.M) {
	var err error
	if layers := os.Getenv(layersVariable); layers == "" {
		err = runApart()
	} else if err = coverSystem(layers); err == nil {
		os.Exit(m.Run())
	}
	if err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

// runApart runs these tests again with mounts, processes and a network of their own.
func runApart() error {
	layers, err := os.MkdirTemp("", "layers")
	if err != nil {
		return err
	}
	defer os.RemoveAll(layers)
	apart := func(command ...string) *exec.Cmd {
		return exec.Command("unshare", append([]string{"--mount", "--net", "--pid", "--kill-child", "--mount-proc"}, command...)...)
	}
	if err := apart("true").Run(); err != nil {
		return fmt.Errorf("these tests need root, and the right to make namespaces: %w", err)
	}
	again := apart(os.Args...)
	again.Env, again.Stdout, again.Stderr = append(os.Environ(), layersVariable+"="+layers), os.Stdout, os.Stderr
	return again.Run()
}

// coverSystem sends every write to the system's folders into memory. The empty /run keeps the packages away from a running systemd.
func coverSystem(layers string) error {
	if os.Getpid() != 1 {
		return errors.New(layersVariable + " must not be set")
	}
	err := errors.Join(syscall.Mount("tmpfs", layers, "tmpfs", 0, ""), syscall.Mount("tmpfs", "/run", "tmpfs", 0, ""))
	for _, folder := range []string{"/etc", "/usr", "/var"} {
		upper, work := filepath.Join(layers, folder, "upper"), filepath.Join(layers, folder, "work")
		err = errors.Join(err, os.MkdirAll(upper, 0o755), os.MkdirAll(work, 0o755),
			syscall.Mount("overlay", folder, "overlay", 0, "lowerdir="+folder+",upperdir="+upper+",workdir="+work))
	}
	return errors.Join(err, exec.Command("ip", "link", "set", "lo", "up").Run())
}
