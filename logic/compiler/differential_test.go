package compiler

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var programs = flag.Int("programs", 400, "how many programs of each kind to generate")

// compare runs each chunk here and on the reference interpreter, and returns how many of them failed on both.
func compare(t *testing.T, chunks []string) (failing int) {
	driver := showSource + "local function run(s) local f = loadstring(s, '=t') NAMED = nil print(f and show(pcall(f)) or 'error') end\n"
	var calls strings.Builder
	for _, chunk := range chunks {
		fmt.Fprintf(&calls, "run[=====[%s\n]=====]\n", chunk)
	}
	dir := Files{"driver.lua": driver + calls.String()}.Write(t, t.TempDir())
	results, differences := strings.Split(Run(t, dir, Need(t, "lua5.1"), "driver.lua"), "\n"), 0
	for i, chunk := range chunks {
		if got := evaluate(t, chunk); got != results[i] {
			t.Errorf("%s\nhere:    %.600s\nLua 5.1: %.600s", chunk, got, results[i])
			if differences++; differences == 20 {
				t.FailNow()
			}
		} else if got == "error" {
			failing++
		}
	}
	return failing
}

func TestSnippetsAgreeWithLua51(t *testing.T) {
	var snippets []string
	for line := range strings.Lines(ReadFile(t, "testdata/snippets.txt")) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			snippets = append(snippets, line)
		}
	}
	failing := compare(t, snippets)
	t.Logf("%d snippets, of which %d end in an error on both", len(snippets), failing)
	if len(snippets) < 200 {
		t.Errorf("only %d snippets were read", len(snippets))
	}
}

func TestGeneratedProgramsAgreeWithLua51(t *testing.T) {
	Need(t, "lua5.1")
	for name, generate := range map[string]func(*generator) string{
		"statements": (*generator).program, "formats": (*generator).format, "patterns": (*generator).pattern,
		"remainders": (*generator).remainder, "targets": (*generator).target, "mistakes": (*generator).mistake,
	} {
		t.Run(name, func(t *testing.T) {
			chunks := make([]string, *programs)
			for seed := range chunks {
				chunks[seed] = generate(&generator{Rand: rand.New(rand.NewPCG(uint64(seed), 51))})
			}
			if failing := compare(t, chunks); failing > len(chunks)/10 {
				t.Errorf("%d of %d programs end in an error, and so show little", failing, len(chunks))
			}
		})
	}
}
