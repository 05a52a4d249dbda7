// Command tollbridge is a gateway from SOAP, JSON and REST to Diameter, scripted in Lua.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/observe/output"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
)

// Exit statuses.
const (
	exitFailure = 1
	exitUsage   = 2
)

func main() { os.Exit(run(os.Args[1:], terminal{out: os.Stdout, err: os.Stderr})) }

type terminal struct {
	out, err io.Writer
	log      *output.Sink // err, for the commands that run a gateway
}

const (
	logQueue = 4 << 20
	// logWait keeps the log in step with the calls, unless it stalls.
	logWait = 50 * time.Millisecond
)

// queued returns a terminal whose standard error never blocks for long.
func (t terminal) queued() terminal {
	t.log = output.New(t.err, output.Options{QueueBytes: logQueue, Wait: logWait})
	t.err = t.log
	return t
}

// usageError is a mistake on the command line.
type usageError struct{ error }

func run(args []string, t terminal) int {
	name, args := commandName(args)
	if name == "help" {
		printOverview(t.out)
		return 0
	}
	var names []string
	for _, c := range commands() {
		if c.name == name {
			if name == "serve" || name == "demo" {
				t = t.queued()
				defer t.log.Flush(time.Second)
			}
			return report(c.execute(args, t), c, t)
		}
		names = append(names, c.name)
	}
	fmt.Fprintf(t.err, "tollbridge: unknown command %q%s\n\n", name, suggest.Hint(name, slices.Values(names)))
	printOverview(t.err)
	return exitUsage
}

func commandName(args []string) (string, []string) {
	switch {
	case len(args) == 0:
		return "serve", nil
	case args[0] == "help" && len(args) > 1:
		return args[1], append(slices.Clone(args[2:]), "--help")
	case slices.Contains([]string{"-h", "-help", "--help"}, args[0]):
		return "help", nil
	case args[0] == "--version":
		return "version", nil
	case strings.HasPrefix(args[0], "-"):
		return "serve", args
	}
	return args[0], args[1:]
}

func report(err error, c command, t terminal) int {
	if err == nil {
		return 0
	}
	if _, ok := errors.AsType[usageError](err); ok {
		fmt.Fprintf(t.err, "tollbridge %s: %v\nSee: tollbridge %[1]s --help\n", c.name, err)
		return exitUsage
	}
	if problem.From(err)[0].File == "" {
		fmt.Fprint(t.err, "tollbridge: ")
	}
	fmt.Fprintln(t.err, err)
	return exitFailure
}

// execute takes flags before, between and after the operands.
func (c command) execute(args []string, t terminal) error {
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	action := c.setup(flags, t)
	var operands []string
	for {
		if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
			c.printHelp(flags, slices.Concat(operands, args), t.out)
			return nil
		} else if err != nil {
			return usageError{err}
		}
		if flags.NArg() == 0 {
			break
		}
		if c.operands == "" && c.verbs == nil {
			return usageError{fmt.Errorf("unexpected argument %q", flags.Arg(0))}
		}
		operands = append(operands, flags.Arg(0))
		args = flags.Args()[1:]
	}
	if c.verbs != nil {
		if err := c.checkVerb(flags, operands); err != nil {
			return err
		}
	}
	return action(operands)
}
