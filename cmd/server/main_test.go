package main_test

import (
	"regexp"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestTheSimulatorRefusesWrongLinkFlags(t *testing.T) {
	for flags, want := range map[string]string{
		"--transport udp":                            "expected tcp or sctp",
		"--connect 127.0.0.1":                        "expected HOST:PORT",
		"--connect 127.0.0.1:1 --listen 127.0.0.1:0": "either --listen or --connect",
		"--connect 127.0.0.1,127.0.0.2:1":            "need --transport sctp",
	} {
		Contains(t, Tollbridge(t, t.TempDir(), 2, append([]string{"simulate"}, strings.Fields(flags)...)...), want)
	}
}

func TestMistakesInAStoreCommandShowNoPassword(t *testing.T) {
	const url = "postgres://gw:s3cret@127.0.0.1:1/db"
	for _, args := range [][]string{
		{"copy"}, {"copy", "--from", url}, {"copy", "--to", url}, {"copy", url, url},
		{"copy", "--from", url, "--to", url, "--to", url}, {"clear-alarm", "--to", url},
	} {
		Lacks(t, Tollbridge(t, t.TempDir(), 2, append([]string{"store"}, args...)...), "s3cret")
	}
}

func TestEveryCommandHasHelpWithAnExampleThatParses(t *testing.T) {
	listed := regexp.MustCompile(`(?m)^  ([a-z][a-z-]+) .*  [A-Z]|^  ([a-z]+) +[A-Z]`)
	var check func(words ...string) int
	check = func(words ...string) (count int) {
		help := Tollbridge(t, "", 0, append(words, "--help")...)
		if len(words) == 0 || strings.Contains(help, " VERB ") {
			for _, each := range listed.FindAllStringSubmatch(help, -1) {
				count += check(append(words, each[1]+each[2])...)
			}
			return count
		}
		_, example, _ := strings.Cut(help, "Example:\n  tollbridge ")
		Contains(t, example, strings.Join(words, " "))
		// Flags are read in order, so --help is reached only if those before it are right.
		Equal(t, Tollbridge(t, "", 0, append(strings.Fields(example), "--help")...), help)
		Contains(t, Tollbridge(t, "", 2, append(words, "--no-such-flag")...), "no-such-flag", "--help")
		return 1
	}
	Equal(t, check(), 28)
}

func TestAVerbHasOnlyItsOwnFlags(t *testing.T) {
	help := Tollbridge(t, "", 0, "payments", "refund", "--help")
	Contains(t, help, "--amount", "--note", "--admin")
	Lacks(t, help, "--month", "--settle", "--subscriber")
	Contains(t, Tollbridge(t, "", 2, "payments", "erase", "--subscriber", "1", "--from", "today"), "erase does not take --from")
}

func TestTheProgramAndTheChartHaveOneVersion(t *testing.T) {
	version := strings.Fields(Tollbridge(t, "", 0, "version"))[1]
	Contains(t, ReadFile(t, Root()+"/deploy/helm/Chart.yaml"), "\nversion: "+version+"\n", "\nappVersion: "+version+"\n")
}
