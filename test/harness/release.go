package harness

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

// Release is a released commit, unpacked from git history.
type Release struct {
	Commit, Dir string
	// Number is its place in the list, from 1.
	Number int
}

// EachRelease runs a subtest for every commit in test/compat/releases.txt.
func EachRelease(t *testing.T, test func(*testing.T, Release)) {
	t.Helper()
	count := 0
	for line := range strings.Lines(testkit.ReadFile(t, filepath.Join(Root(), "test/compat/releases.txt"))) {
		if commit := strings.TrimSpace(line); commit != "" && commit[0] != '#' {
			count++
			number := count
			t.Run(commit[:7], func(t *testing.T) { test(t, Release{Commit: commit, Dir: unpack(t, commit), Number: number}) })
		}
	}
	if count == 0 {
		t.Fatal("releases.txt lists no commit")
	}
}

func unpack(t *testing.T, commit string) string {
	t.Helper()
	archive, dir := filepath.Join(t.TempDir(), "release.tar"), t.TempDir()
	if output, err := testkit.Try(Root(), "git", "archive", "--output", archive, commit); err != nil {
		t.Fatalf("commit %s is not in this clone; a shallow one needs: git fetch --unshallow\n%s", commit, output)
	}
	testkit.Run(t, dir, "tar", "-xf", archive)
	return dir
}

// Build compiles the release. With -trimpath, Go's cache serves every build after the first.
func (r Release) Build(t testing.TB) Binary {
	t.Helper()
	path := filepath.Join(t.TempDir(), "tollbridge")
	testkit.Run(t, r.Dir, "go", "build", "-trimpath", "-buildvcs=false", "-o", path, "./cmd/server")
	return Binary(path)
}

// Source returns the release's files with this extension, tests and benchmarks aside, as one text.
func (r Release) Source(t testing.TB, extension string) string {
	t.Helper()
	var all strings.Builder
	testkit.Must(t, filepath.WalkDir(r.Dir, func(path string, entry os.DirEntry, err error) error {
		switch {
		case err != nil:
		case path == filepath.Join(r.Dir, "test"), path == filepath.Join(r.Dir, "bench"):
			return filepath.SkipDir
		case !entry.IsDir() && strings.HasSuffix(path, extension) && !strings.HasSuffix(path, "_test"+extension):
			all.WriteString(testkit.ReadFile(t, path))
		}
		return err
	}))
	return all.String()
}
