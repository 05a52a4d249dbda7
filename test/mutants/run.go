package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Limits of each process of a run.
const (
	memoryKiB = 4 << 20
	// fileBlocks have 512 bytes each. The largest file is a test's store, or the output of a mutant that logs in a loop.
	fileBlocks = 2 << 20
)

// openToPostgres is the mode of temporary folders. Under root, the tests run PostgreSQL as another user.
const openToPostgres = 0o711

// cost is the time that a run takes, or may take.
type cost struct{ real, processor time.Duration }

var unchangedLimit = cost{15 * time.Minute, 10 * time.Minute}

// limit is for a mutant. The processor's time stops a loop soon, however busy the machine is.
func (c cost) limit() cost { return cost{2*c.real + time.Minute, 2*c.processor + 10*time.Second} }

// run is one start of a suite's program.
type run struct {
	build *build
	suite suite
	// mutant is nil for the unchanged code.
	mutant *mutant
	// tests is empty for all of them.
	tests []string
	limit cost
}

// result is how a run ended.
type result struct {
	cost cost
	// failure is "" if the tests passed. failedTest is "" also if the failure was outside any test.
	failure, failedTest string
	// reached lists the tests that came to each mutant's statement. The test "" is the program's start.
	reached  map[int][]string
	lastSaid []string
}

// do returns an error only if the run says nothing about the code.
func (r run) do(ctx context.Context) (result, error) {
	dir, err := os.MkdirTemp(filepath.Dir(r.build.dir), "")
	if err != nil {
		return result{}, err
	}
	defer os.RemoveAll(dir)
	// The tests and the notes of what they reach append to one file, which so has them in order.
	output, err := os.OpenFile(filepath.Join(dir, "output"), os.O_CREATE|os.O_RDWR|os.O_APPEND, 0o600)
	if err != nil {
		return result{}, err
	}
	defer output.Close()
	if err := os.Chmod(dir, openToPostgres); err != nil {
		return result{}, err
	}

	bounded, cancel := context.WithTimeout(ctx, r.limit.real)
	defer cancel()
	cmd := r.command(bounded, output)
	cmd.Env = append(cmd.Env, "TMPDIR="+dir)
	began := time.Now()
	failure := runGroup(cmd)
	if ctx.Err() != nil || cmd.ProcessState == nil {
		return result{}, errors.Join(ctx.Err(), failure)
	}

	ended, err := read(output.Name())
	ended.cost = cost{time.Since(began), cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()}
	switch {
	case failure == nil:
		ended.failedTest = ""
	case cmd.ProcessState.Exited():
		ended.failure = "fails"
	default:
		ended.failure = "does not end"
	}
	return ended, err
}

func (r run) command(ctx context.Context, output *os.File) *exec.Cmd {
	limits := fmt.Sprintf(`ulimit -c 0 && ulimit -d %d && ulimit -f %d && ulimit -t %.0f && exec "$@"`, memoryKiB, fileBlocks, r.limit.processor.Seconds())
	cmd := exec.CommandContext(ctx, "sh", "-c", limits, "sh", r.build.program(r.suite), "-test.v", "-test.failfast", "-test.parallel=1")
	cmd.Args = append(cmd.Args, r.suite.args...)
	if len(r.tests) > 0 {
		cmd.Args = append(cmd.Args, "-test.run=^("+strings.Join(r.tests, "|")+")$")
	}
	cmd.Dir = filepath.Join(r.build.root, r.suite.dir)
	cmd.Env = append(os.Environ(), r.build.env...)
	if r.mutant == nil {
		cmd.Env = append(cmd.Env, reachedVariable+"="+output.Name())
	} else {
		cmd.Env = append(cmd.Env, fmt.Sprint(chosenVariable, "=", r.mutant.number))
	}
	cmd.Stdout = output
	cmd.Stderr = output
	return cmd
}

// read follows the output of "go test -v", with one test at a time. Unless one says that it failed, the last one is to blame.
func read(path string) (result, error) {
	const linesKept = 40
	output, err := os.Open(path)
	if err != nil {
		return result{}, err
	}
	defer output.Close()
	r := result{reached: map[int][]string{}}
	test := ""
	reader := bufio.NewReader(output)
	for {
		line, err := reader.ReadString('\n')
		if err != nil {
			break
		}
		line = strings.TrimSpace(line)
		if text, isNote := strings.CutPrefix(line, reachedPrefix); isNote {
			if number, _ := strconv.Atoi(text); !slices.Contains(r.reached[number], test) {
				r.reached[number] = append(r.reached[number], test)
			}
			continue
		}
		if match := testLine.FindStringSubmatch(line); match != nil {
			test = match[2]
			if match[1] == "--- FAIL:" {
				r.failedTest = test
			}
		}
		if line != "" {
			r.lastSaid = append(r.lastSaid[max(0, len(r.lastSaid)-linesKept):], line)
		}
	}
	r.failedTest = cmp.Or(r.failedTest, test)
	return r, nil
}

var testLine = regexp.MustCompile(`^(=== RUN|=== CONT|--- FAIL:) +(\w+)`)
