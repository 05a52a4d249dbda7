package luatest

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"
)

// Print writes a result for a person. The log is shown only with a failure.
func (r Result) Print(out io.Writer) {
	if r.Failure == "" {
		fmt.Fprintf(out, "ok    %s: %s\n", r.File, r.Name)
		return
	}
	fmt.Fprintf(out, "FAIL  %s: %s\n", r.File, r.Name)
	for line := range strings.Lines(r.Failure + "\n" + r.Log) {
		fmt.Fprint(out, "      ", line)
	}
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
			first, _, _ := strings.Cut(r.Failure, "\n")
			one.Failure = &junitFailure{Message: first, Text: r.Failure}
			suite.Failures++
		}
		suite.Cases, suite.Tests = append(suite.Cases, one), suite.Tests+1
	}
	encoded, err := xml.MarshalIndent(report, "", "  ")
	return fmt.Appendf(nil, "%s%s\n", xml.Header, encoded), err
}
