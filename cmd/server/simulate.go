package main

import (
	"context"
	"errors"
	"flag"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/tollbridge/tollbridge/internal/tools/ocs"
)

// demoSubscriber is in the range of numbers that is reserved for fiction.
const demoSubscriber = "15555550142"

func demoAccounts() map[string]string {
	return map[string]string{demoSubscriber: "100.00", "15555550143": "0.50"}
}

const (
	simulatorHost  = "ocs.example.net"
	simulatorRealm = "example.net"
)

func simulate(flags *flag.FlagSet, t terminal) func([]string) error {
	options := ocs.Options{Ledger: t.out, Late: map[string]time.Duration{}}
	links, format := linkFlags(flags), logFormatFlag(flags)
	flags.StringVar(&options.Host, "origin-host", simulatorHost, "its Diameter `IDENTITY`")
	flags.StringVar(&options.Realm, "origin-realm", simulatorRealm, "its `REALM`")
	ledger := flags.String("ledger", "", "the `FILE` to add each debit and refund to, in place of standard output")
	flags.BoolVar(&options.Partial, "partial", false, "grant what is left to a debit that the balance does not cover")
	flags.Func("late", "carry requests out at once but answer after a time, as `[NUMBER=]TIME`, repeatable", func(text string) (err error) {
		subscriber, delay, ok := strings.Cut(text, "=")
		if !ok {
			subscriber, delay = "", text
		}
		options.Late[subscriber], err = time.ParseDuration(delay)
		if err != nil || options.Late[subscriber] < 0 {
			return errors.New("expected a time such as 6s, or NUMBER=6s")
		}
		return nil
	})
	flags.DurationVar(&options.Validity, "validity", 0, "the Validity-Time of each reservation, as a `TIME` such as 30s")
	flags.DurationVar(&options.ReauthAfter, "reauth", 0, "send a Re-Auth-Request this `TIME` after a reservation is made")
	flags.DurationVar(&options.AbortAfter, "abort", 0, "send an Abort-Session-Request this `TIME` after a reservation is made")
	quotaFlag(flags, &options)
	troubleFlags(flags, &options)
	balances := map[string]string{}
	flags.Func("account", "an account as `NUMBER=BALANCE`, repeatable (default 15555550142=100.00 and 15555550143=0.50)", func(text string) error {
		subscriber, balance, ok := strings.Cut(text, "=")
		if !ok {
			return errors.New("expected NUMBER=BALANCE")
		}
		balances[subscriber] = balance
		return nil
	})
	return func([]string) (err error) {
		if err := links.check(flags); err != nil {
			return err
		}
		if len(balances) == 0 {
			balances = demoAccounts()
		}
		options.Accounts, err = ocs.NewAccounts(balances)
		if err != nil {
			return usageError{err}
		}
		options.Logger, err = newLogger(t, *format, false)
		if err != nil {
			return err
		}
		if *ledger != "" {
			file, err := os.OpenFile(*ledger, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o640)
			if err != nil {
				return err
			}
			defer file.Close()
			options.Ledger = file
		}
		return runSimulator(links, options)
	}
}

func runSimulator(links *simulatorLinks, options ocs.Options) error {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	if err := links.serve(ctx, options); err != nil {
		return err
	}
	sessions, held := options.Accounts.Held()
	options.Logger.Info("simulated OCS stopped", "open_sessions", sessions, "held", held)
	return nil
}
