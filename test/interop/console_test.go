//go:build interop

package interop

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// TOLLBRIDGE_SCREENSHOTS may name a folder to keep the screenshots in.
func drive(t *testing.T, script, browser string, args ...string) {
	if _, err := os.Stat(clients + "/node_modules/playwright-core"); err != nil {
		Missing(t, "npm's playwright-core")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	folder := cmp.Or(os.Getenv("TOLLBRIDGE_SCREENSHOTS"), t.TempDir())
	cmd := exec.CommandContext(ctx, Need(t, "node"), slices.Concat([]string{script, Need(t, browser)}, args, []string{folder})...)
	cmd.Dir = clients
	output, err := cmd.CombinedOutput()
	Equal(t, fmt.Sprint(string(output), err), "passed\n<nil>")
}

func driveDemo(t *testing.T, script, browser string) {
	demo := binary.Start(t, nil, "demo", "--port", "0", "--admin-port", "0")
	demo.AwaitReady(t)
	drive(t, script, browser, demo.AdminURL, demo.URL)
}

func TestConsolesPagesFit(t *testing.T) { driveDemo(t, "console.js", "chromium") }

func TestConsolesFormsTakeBackReloadAndDoubleClick(t *testing.T) {
	for _, browser := range []string{"chromium", "firefox-esr"} {
		t.Run(browser, func(t *testing.T) { driveDemo(t, "console_forms.js", browser) })
	}
}

func TestConsoleStaysTrueWhileItIsOpen(t *testing.T) {
	ocs, port := binary.Simulate(t, "0")
	setup := Setup{Files: Example(t), Diameter: Params{"remote_port": port}, Logic: Params{"trace_level": "1"}, Manage: Params{"admin_password": "secret"}, Handler: `json="yes"`}
	setup.Files["scripts/"+strings.Repeat("W", 49)+".lua"] = Script("return {}")
	g := binary.Start(t, nil, "--config", setup.Write(t))
	g.AwaitReady(t)
	drive(t, "console_live.js", "chromium", g.AdminURL, g.URL, fmt.Sprint(ocs.PID()), fmt.Sprint(g.PID()))
}
