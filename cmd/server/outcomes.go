package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

// outcomesCommand holds the flags of "outcomes".
type outcomesCommand struct {
	terminal
	client                         outcomes.Client
	asJSON, carriedOut, notCarried bool
	reversed, resume               bool
	granted, note, user, operation string
	key                            []string
}

func manageOutcomes(flags *flag.FlagSet, t terminal) func([]string) error {
	c := &outcomesCommand{terminal: t, client: outcomes.Client{Password: os.Getenv("TOLLBRIDGE_ADMIN_PASSWORD"), User: os.Getenv("USER")}}
	flags.StringVar(&c.client.URL, "admin", "http://127.0.0.1:8088", "the management port's `URL`; its password comes from TOLLBRIDGE_ADMIN_PASSWORD")
	flags.BoolVar(&c.asJSON, "json", false, "print JSON")
	flags.BoolVar(&c.carriedOut, "carried-out", false, "settle: the charging system carried the request out")
	flags.BoolVar(&c.notCarried, "not-carried-out", false, "settle: it did not, so a retry may run")
	flags.BoolVar(&c.reversed, "reversed", false, "settle: it was carried out, and you have undone it in the charging system")
	flags.BoolVar(&c.resume, "resume", false, "settle: a retry may resume the call, although its script failed")
	flags.StringVar(&c.granted, "granted", "", "settle: the `AMOUNT` that was carried out, if that is not what was asked for")
	flags.StringVar(&c.note, "note", "", "settle: a `TEXT` for the log, such as where you looked it up")
	flags.StringVar(&c.user, "user", "", "find: the caller's `NAME`, if there are users")
	flags.StringVar(&c.operation, "operation", "", "find: the operation's `NAME`")
	flags.Func("key", "find: the replay key's `VALUE`; repeat it for a key of several paths", func(value string) error {
		c.key = append(c.key, value)
		return nil
	})
	return c.run
}

func (c *outcomesCommand) run(operands []string) error {
	switch verb, count := strings.Join(operands[:min(1, len(operands))], ""), len(operands)-1; {
	case verb == "list" && count == 0:
		all, err := c.client.List()
		return show(c, all, err, outcomes.PrintList)
	case verb == "show" && count == 1:
		one, err := c.client.Show(operands[1])
		return show(c, one, err, outcomes.PrintOutcome)
	case verb == "settle" && count > 0:
		return c.settle(operands[1:])
	case verb == "find" && count == 0 && c.operation != "" && c.key != nil:
		fate, err := c.client.Find(c.user, c.operation, c.key)
		return show(c, fate, err, outcomes.PrintFate)
	}
	return usageError{errors.New("expected list, show ID, settle ID..., or find --operation NAME --key VALUE")}
}

// settle goes on after a failure, and reports each.
func (c *outcomesCommand) settle(ids []string) (failures error) {
	c.carriedOut = c.carriedOut || c.reversed
	if c.carriedOut == c.notCarried {
		return usageError{errors.New("give either --carried-out or --not-carried-out")}
	}
	if c.granted != "" && (len(ids) > 1 || c.notCarried) {
		return usageError{errors.New("--granted is for one outcome that was carried out")}
	}
	for _, id := range ids {
		settled, err := c.client.Settle(id, admin.Settlement{CarriedOut: &c.carriedOut, Granted: json.Number(c.granted), Reversed: c.reversed, Resume: c.resume, Note: c.note})
		if err = show(c, settled, err, outcomes.PrintSettled); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", id, err))
		}
	}
	return failures
}

func show[T any](c *outcomesCommand, result T, err error, forPeople func(io.Writer, T)) error {
	switch {
	case err != nil:
		return err
	case c.asJSON:
		return json.NewEncoder(c.out).Encode(result)
	}
	forPeople(c.out, result)
	return nil
}
