//go:build sctp && linux

// Package sctp tests SCTP on a kernel that has it: the socket, and the gateway against other people's Diameter stacks.
//
// The test binary builds the gateway, and then runs itself again through the script with-sctp.
package sctp

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/test/harness"
)

const requirePeers = "TOLLBRIDGE_REQUIRE_PEERS"

var binary harness.Binary

func TestMain(m *testing.M) {
	flag.StringVar((*string)(&binary), "gateway", "", "the built gateway; given only to the run inside with-sctp")
	flag.Parse()
	if binary != "" {
		os.Exit(m.Run())
	}
	if err := runWithSCTP(); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
}

func runWithSCTP() error {
	if err := findKernel(); err != nil {
		if os.Getenv(requirePeers) != "" {
			return err
		}
		fmt.Println("skipped:", err)
		return nil
	}
	dir, err := os.MkdirTemp("", "tollbridge")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	gateway := filepath.Join(dir, "tollbridge")
	if output, err := testkit.Try(harness.Root(), "go", "build", "-o", gateway, "./cmd/server"); err != nil {
		return fmt.Errorf("%s%w", output, err)
	}
	if err := compileOTP(dir); err != nil {
		return err
	}
	cmd := exec.Command("./with-sctp", "env", requirePeers+"="+os.Getenv(requirePeers), os.Args[0], "-gateway", gateway)
	cmd.Args = append(cmd.Args, os.Args[1:]...)
	cmd.Stdout = os.Stdout
	cmd.Stderr = os.Stderr
	return cmd.Run()
}

// compileOTP leaves the Erlang/OTP peer beside the gateway. In the guest, compiling would take ten seconds at each start.
func compileOTP(dir string) error {
	if _, err := exec.LookPath("escript"); err != nil {
		return nil //nolint:nilerr // the tests that need it skip or fail by themselves
	}
	script, err := os.ReadFile(filepath.Join(harness.Root(), "test/interop/testdata/ocs.escript"))
	if err != nil {
		return err
	}
	_, module, _ := strings.Cut(string(script), "\n") // without the #! line
	if err := os.WriteFile(filepath.Join(dir, "ocs.erl"), []byte(module), 0o644); err != nil {
		return err
	}
	if output, err := testkit.Try(dir, "sh", "-c", "erlc ocs.erl && escript ocs.beam dictionaries"); err != nil {
		return fmt.Errorf("%s%w", output, err)
	}
	return nil
}

func findKernel() error {
	protocols, err := os.ReadFile("/proc/net/protocols")
	if err == nil && strings.Contains(string(protocols), "\nSCTP") {
		return nil
	}
	if _, err := exec.LookPath("linux.uml"); err != nil {
		return fmt.Errorf("this kernel has no SCTP, and user-mode-linux is not installed: %w", err)
	}
	return nil
}
