//go:build compat

// Package compat holds today's code to what each release promised its users.
package compat

import (
	"flag"
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/tollbridge/tollbridge/test/harness"
)

const subscriber = "15555550142"

var today harness.Binary

func TestMain(m *testing.M) {
	// The parallel tests mostly wait for timeouts, so more can run than there are cores. The command line overrides this.
	err := flag.Set("test.parallel", "8")
	if err != nil {
		panic(err)
	}
	os.Exit(harness.Main(m, &today))
}

// found returns the first group of each match, once. Finding nothing fails, since the caller would then check nothing.
func found(t *testing.T, pattern, text string) (groups []string) {
	t.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		groups = append(groups, match[1])
	}
	if len(groups) == 0 {
		t.Fatalf("nothing matches %s in:\n%.2000s", pattern, text)
	}
	slices.Sort(groups)
	return slices.Compact(groups)
}
