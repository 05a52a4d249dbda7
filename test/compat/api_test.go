//go:build compat

package compat

import (
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const module = "github.com/tollbridge/tollbridge"

func TestExportedGoNamesAreCompatible(t *testing.T) {
	apidiff := Need(t, "apidiff")
	EachRelease(t, func(t *testing.T, release Release) {
		then := filepath.Join(t.TempDir(), "api")
		Run(t, release.Dir, apidiff, "-m", "-w", then, module)
		for line := range strings.Lines(Run(t, Root(), apidiff, "-m", "-incompatible", then, module)) {
			// The tests' own helpers are no part of the product.
			if !strings.HasPrefix(line, "Ignoring internal package") && !strings.HasPrefix(line, "- ./test/") {
				t.Error(strings.TrimSpace(line))
			}
		}
	})
}
