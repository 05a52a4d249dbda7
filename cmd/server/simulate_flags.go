package main

import (
	"cmp"
	"errors"
	"flag"
	"strconv"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/tools/ocs"
)

func quotaFlag(flags *flag.FlagSet, options *ocs.Options) {
	flags.Func("quota", "grant this `AMOUNT` of euros to an empty Requested-Service-Unit", func(text string) (err error) {
		options.Quota, err = ocs.ParseQuota(text)
		return err
	})
}

// troubleFlags counts the times of a restart and of an outage from now, when the simulator starts.
func troubleFlags(flags *flag.FlagSet, options *ocs.Options) {
	flags.DurationVar(&options.RefuseTerminations, "refuse-terminations", 0, "answer 5012 to a session's terminations for this `TIME`, from its first one on")
	flags.BoolVar(&options.FailAfterDebit, "fail-after-debit", false, "make each debit, and then answer 5012")
	flags.BoolVar(&options.RefuseEmptyUpdates, "refuse-empty-updates", false, "answer 5012 to an update that has no Requested-Service-Unit")
	flags.BoolVar(&options.IgnoreAction, "ignore-action", false, "take every one-time event for a debit, whatever its Requested-Action")
	flags.Func("capacity", "serve this `NUMBER` of requests a second, and queue the rest", func(text string) error {
		capacity, err := strconv.Atoi(text)
		if err != nil || capacity < 1 {
			return errors.New("expected a whole number of requests a second, such as 200")
		}
		options.Capacity = func() int { return capacity }
		return nil
	})
	flags.Func("origin-state-id", "the Origin-State-Id to show, as a `NUMBER` (default none, or 1 with --restart)", func(text string) error {
		number, err := strconv.ParseUint(text, 10, 31)
		if err != nil || number == 0 {
			return errors.New("expected a whole number from 1 to 2147483647")
		}
		options.OriginStateID = uint32(number)
		return nil
	})
	flags.Func("restart", "this `TIME` after the start, drop the links, forget the sessions and raise the Origin-State-Id", func(text string) error {
		after, err := time.ParseDuration(text)
		if err != nil || after <= 0 {
			return errors.New("expected a time such as 30s")
		}
		options.Restart = time.After(after)
		options.OriginStateID = cmp.Or(options.OriginStateID, 1)
		return nil
	})
	flags.Func("outage", "answer 3002 between two times after the start, as `FROM-TO`", func(text string) (err error) {
		options.IsAway, err = parseOutage(text, time.Now())
		return err
	})
}

func parseOutage(text string, start time.Time) (isAway func() bool, _ error) {
	first, last, _ := strings.Cut(text, "-")
	from, fromErr := time.ParseDuration(first)
	to, toErr := time.ParseDuration(last)
	if fromErr != nil || toErr != nil || to <= from {
		return nil, errors.New("expected two times such as 20s-30s")
	}
	return func() bool {
		passed := time.Since(start)
		return passed >= from && passed < to
	}, nil
}
