package harness

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

// FinishSkeletons edits a project from "init --wsdl" as its author would, so that each operation gives its sample response.
func FinishSkeletons(t testing.TB, dir string) string {
	t.Helper()
	replaceInEach(t, filepath.Join(dir, "scripts/*.lua"), regexp.MustCompile(`(?m)^ *soap\.fault .*\n`), "")
	replaceInEach(t, filepath.Join(dir, "tests/*.lua"), regexp.MustCompile(`is_written = false`), "is_written = true")
	return dir
}

func replaceInEach(t testing.TB, pattern string, old *regexp.Regexp, fresh string) {
	t.Helper()
	paths, err := filepath.Glob(pattern)
	testkit.Must(t, err)
	for _, path := range paths {
		text := testkit.ReadFile(t, path)
		if !old.MatchString(text) {
			t.Fatalf("%s has no %s", path, old)
		}
		testkit.Must(t, os.WriteFile(path, []byte(old.ReplaceAllString(text, fresh)), 0o644))
	}
}
