package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

// outcomesCommand holds the flags of "outcomes".
type outcomesCommand struct {
	*adminCommand
	carriedOut, notCarried   bool
	reversed, resume         bool
	moreThanAsked, resolve   bool
	granted, givenBack, note string
}

func manageOutcomes(flags *flag.FlagSet, t terminal) func([]string) error {
	c := &outcomesCommand{adminCommand: newAdminCommand(flags, t, "")}
	c.filterFlags(flags, "list", "subscriber", "session_id", "action", "app", "from", "to")
	c.filterFlag(flags, "state", "list: only this `STATE`: unknown, answered or conflict")
	c.filterFlag(flags, "user", "list, find: the caller's `NAME`, if there are users")
	c.filterFlag(flags, "operation", "list, find: the operation's `NAME`")
	c.filterFlag(flags, "key", "list, find: the replay key's `VALUE`; repeat it for a key of several paths")
	flags.BoolVar(&c.carriedOut, "carried-out", false, "settle: the charging system carried the request out")
	flags.BoolVar(&c.notCarried, "not-carried-out", false, "settle: it did not, so a retry may run")
	flags.BoolVar(&c.reversed, "reversed", false, "settle: it was carried out, and you have undone it in the charging system")
	flags.BoolVar(&c.resume, "resume", false, "settle: a retry may resume the call, although its script failed")
	flags.StringVar(&c.granted, "granted", "", "settle: the `AMOUNT` that was carried out, if that is not what was asked for")
	flags.BoolVar(&c.moreThanAsked, "more-than-asked", false, "settle: a --granted above what was asked for is no slip")
	flags.BoolVar(&c.resolve, "resolve", false, "settle: end a conflict between two settlements")
	flags.StringVar(&c.givenBack, "given-back", "", "settle: the `AMOUNT` that you gave back, when you reverse a payment that has refunds")
	flags.StringVar(&c.note, "note", "", "settle: a `TEXT` for the log, such as where you looked it up")
	return c.run
}

func (c *outcomesCommand) run(operands []string) error {
	if err := c.connect(); err != nil {
		return err
	}
	switch operands[0] {
	case "list":
		all, err := c.client.Search(c.query())
		return show(c.adminCommand, all, err, outcomes.PrintList)
	case "show":
		one, err := c.client.Show(operands[1])
		return show(c.adminCommand, one, err, outcomes.PrintOutcome)
	case "settle":
		return c.settle(operands[1:])
	}
	if c.filter.Get("operation") == "" || !c.filter.Has("key") {
		return usageError{errors.New("expected find --operation NAME --key VALUE")}
	}
	fate, err := c.client.Find(c.filter.Get("user"), c.filter.Get("operation"), c.filter["key"])
	return show(c.adminCommand, fate, err, outcomes.PrintFate)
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
	granted, grantedErr := admin.ReadAmount(c.granted)
	givenBack, givenErr := admin.ReadAmount(c.givenBack)
	if err := errors.Join(grantedErr, givenErr); err != nil {
		return usageError{err}
	}
	for _, id := range ids {
		settled, err := c.client.Settle(id, admin.Settlement{
			CarriedOut: &c.carriedOut, Granted: json.Number(granted), Reversed: c.reversed, GivenBack: json.Number(givenBack),
			Resume: c.resume, MoreThanAsked: c.moreThanAsked, Resolve: c.resolve, Note: c.note,
		})
		if err = show(c.adminCommand, settled, err, outcomes.PrintSettled); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", id, err))
		}
	}
	return failures
}
