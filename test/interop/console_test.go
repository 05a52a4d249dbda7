//go:build interop

package interop

import (
	"cmp"
	"os"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// TOLLBRIDGE_SCREENSHOTS may name a folder to keep the screenshots in.
func TestConsoleInChromium(t *testing.T) {
	if _, err := os.Stat(clients + "/node_modules/playwright-core"); err != nil {
		Missing(t, "npm's playwright-core")
	}
	demo := binary.Start(t, nil, "demo", "--port", "0", "--admin-port", "0")
	demo.AwaitReady(t)
	folder := cmp.Or(os.Getenv("TOLLBRIDGE_SCREENSHOTS"), t.TempDir())
	Contains(t, Run(t, clients, Need(t, "node"), "console.js", Need(t, "chromium"), demo.AdminURL, folder), "passed\n")
}
