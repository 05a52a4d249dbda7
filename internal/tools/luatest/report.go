package luatest

import (
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Print writes a result for a person. The log is shown only with a failure.
func (r Result) Print(out io.Writer) {
	verdict, tried := "ok", ""
	var lines []string
	if r.Failure != "" {
		verdict = "FAIL"
		lines = slices.Concat(strings.Split(r.Failure, "\n"), shorten(r.Log))
	}
	if r.Faults > 0 {
		tried = fmt.Sprintf(" (%d faults)", r.Faults)
	}
	for _, warning := range r.Warnings {
		lines = append(lines, "warning: "+warning)
	}
	fmt.Fprintf(out, "%-5s %s: %s%s\n", verdict, r.File, r.Name, tried)
	for _, line := range lines {
		fmt.Fprintln(out, "     ", line)
	}
}

// shorten keeps the start and the end of a long log.
func shorten(log string) []string {
	const kept = 20
	lines := strings.FieldsFunc(log, func(r rune) bool { return r == '\n' })
	if len(lines) <= 2*kept+1 {
		return lines
	}
	gap := fmt.Sprintf("... %d more lines ...", len(lines)-2*kept)
	return slices.Concat(lines[:kept], []string{gap}, lines[len(lines)-kept:])
}

func firstLine(text string) string {
	first, _, _ := strings.Cut(text, "\n")
	return first
}

type junitSuites struct {
	XMLName xml.Name      `xml:"testsuites"`
	Suites  []*junitSuite `xml:"testsuite"`
}

type junitSuite struct {
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Time    string        `xml:"time,attr"`
	Failure *junitFailure `xml:"failure"`
	Log     string        `xml:"system-out,omitempty"`
}

type junitFailure struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

// JUnit gives the results in the XML that CI systems read, with a suite for each file.
func JUnit(results []Result) ([]byte, error) {
	var report junitSuites
	var suite *junitSuite
	for _, r := range results {
		if suite == nil || suite.Name != r.File {
			suite = &junitSuite{Name: r.File}
			report.Suites = append(report.Suites, suite)
		}
		one := junitCase{Name: r.Name, Class: r.File, Time: fmt.Sprintf("%.3f", r.Took.Seconds()), Log: r.Log}
		if r.Failure != "" {
			one.Failure = &junitFailure{Message: firstLine(r.Failure), Text: r.Failure}
			suite.Failures++
		}
		suite.Cases = append(suite.Cases, one)
		suite.Tests++
	}
	encoded, err := xml.MarshalIndent(report, "", "  ")
	return fmt.Appendf(nil, "%s%s\n", xml.Header, encoded), err
}
