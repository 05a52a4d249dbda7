package main

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const till = `package till

import "log/slog"

const fee = 2

type Till struct{}

func (Till) Covers(_ string, balance int, prices ...int) bool {
	if balance == 7 {
		slog.Info("lucky", "number", 7)
	}
	return balance >= Sum(prices)+fee
}

func Sum[N int | int64](prices []N) (sum N) {
	for i := 0; i < len(prices); i++ {
		sum += prices[i]
	}
	return sum
}

func Unused(name string) string { return name + "s" }
`

// The test of the till misses a balance that is just enough.
const tillTest = `package till

import "testing"

func TestCovers(t *testing.T) {
	if !(Till{}).Covers("", 100, 1, 2) || (Till{}).Covers("", 4, 1, 2) {
		t.Fail()
	}
}

func TestFee(t *testing.T) {
	if fee != 2 {
		t.Fail()
	}
}
`

var tillPlan = plan{code: []string{"till/*"}, telemetry: []string{"log/slog"}}

func writeShop(t *testing.T, test string) string {
	Need(t, "go")
	return Files{"go.mod": "module shop\n\ngo 1.26\n", "till/till.go": till, "till/till_test.go": test}.Write(t, t.TempDir())
}

func TestSurvivorsAreThoseThatNoTestNotices(t *testing.T) {
	root, temporary := writeShop(t, tillTest), t.TempDir()
	t.Setenv("TMPDIR", temporary)
	var out strings.Builder
	err := hunt(t.Context(), root, tillPlan, choice{only: []string{"till/till.go"}}, &out)
	if err == nil {
		t.Fatal("survivors were no failure:\n", &out)
	}
	Contains(t, err.Error(), "2 of 8 survived")
	progress, summary, _ := strings.Cut(out.String(), "\n\n")
	Contains(t, progress, "till.go:5:13:constant: TestFee fails", "till.go:18:7:operator: TestCovers fails")
	Contains(t, summary,
		"6 killed by: unit tests",
		"till/till.go:13:17:operator: >= becomes > in `balance >= Sum(prices)+fee`\n",
		"till/till.go:23:49:constant: \"s\" becomes \"xs\" in `name + \"s\"` (no test comes here)\n")
	// Logging is left alone, and strings cannot be subtracted.
	Lacks(t, out.String(), "till.go:10:", "till.go:11:", "till.go:23:47")

	Equal(t, ReadFile(t, filepath.Join(root, "till/till.go")), till)
	left, err := os.ReadDir(temporary)
	Must(t, err)
	Equal(t, len(left), 0)
}

func TestTestsThatFailAnywayKillNothing(t *testing.T) {
	root := writeShop(t, strings.Replace(tillTest, "fee != 2", "fee != 3", 1))
	var out strings.Builder
	err := hunt(t.Context(), root, tillPlan, choice{only: []string{"till/till.go:13"}}, &out)
	if err == nil {
		t.Fatal("no error:\n", &out)
	}
	Contains(t, err.Error(), "the unchanged code fails in till", "--- FAIL: TestFee")
	Lacks(t, out.String(), "killed")
}

func TestASeedDrawsTheSameMutantsAgain(t *testing.T) {
	var possible []*mutant
	for _, name := range strings.Fields("a b c d e f g h i j k l") {
		possible = append(possible, &mutant{name: name})
	}
	draw := func(c choice) []*mutant {
		drawn, err := c.draw(possible, func(m *mutant) bool { return m.name > "c" })
		Must(t, err)
		return drawn
	}
	first := draw(choice{seed: 1, count: 5})
	Equal(t, len(first), 5)
	Equal(t, slices.Equal(draw(choice{seed: 2, count: 5}), first), false)
	Equal(t, slices.Equal(draw(choice{seed: 1, count: 5}), first), true)
	Equal(t, slices.Equal(draw(choice{seed: 1, only: []string{strconv.Itoa(first[3].number)}}), first[3:4]), true)
	Equal(t, len(draw(choice{count: 100})), 9)
}

func TestARunEndsWithinItsLimitAndLeavesNoProcess(t *testing.T) {
	RealTime(t)
	b, err := newBuild(t.TempDir(), t.TempDir(), nil)
	Must(t, err)
	// The child holds the pipe open for as long as it lives.
	pipe := filepath.Join(b.root, "pipe")
	Must(t, syscall.Mkfifo(pipe, 0o600))
	script := "#!/bin/sh\nexec 3>pipe\nsleep 3600 &\necho '=== RUN   TestLoop'\nwhile :; do :; done\n"
	Must(t, os.WriteFile(b.program(suite{}), []byte(script), 0o700))
	closed := make(chan error, 1)
	go func() {
		_, err := os.ReadFile(pipe)
		closed <- err
	}()

	ended, err := run{build: b, limit: cost{real: time.Minute, processor: time.Second}}.do(t.Context())
	Must(t, err)
	Equal(t, ended.failedTest+" "+ended.failure, "TestLoop does not end")
	Eventually(t, "the child has ended", func() bool { return len(closed) > 0 })
}
