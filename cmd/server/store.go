package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	"github.com/tollbridge/tollbridge/internal/store/sqlite"
	"github.com/tollbridge/tollbridge/internal/store/transfer"
	"github.com/tollbridge/tollbridge/internal/tools/storecopy"
)

// clearLimit leaves time to connect to the last of several hosts.
const clearLimit = 30 * time.Second

func manageStore(flags *flag.FlagSet, t terminal) func([]string) error {
	path := projectFlag(flags)
	flags.Lookup("config").Usage = "backup, clear-alarm: " + flags.Lookup("config").Usage
	var from, to []string
	flags.Func("from", "copy: the `URL` of a SQLite, PostgreSQL or Redis store to read; give one for each store", appendTo(&from))
	flags.Func("to", "copy: the `URL` of a new SQLite or PostgreSQL store", appendTo(&to))
	return func(operands []string) error {
		// An interrupted backup removes what it has written, and an interrupted copy says how to go on.
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		if operands[0] == "copy" {
			return copyStores(ctx, from, to, t)
		}
		location, err := findStore(path())
		if err != nil {
			return err
		}
		if operands[0] == "backup" {
			return backUpStore(ctx, location, operands[1], t.out)
		}
		return clearStoreAlarm(ctx, location, t.out)
	}
}

// appendTo never fails, since the flag package would quote the value, and with it a password.
func appendTo(values *[]string) func(string) error {
	return func(value string) error {
		*values = append(*values, value)
		return nil
	}
}

func copyStores(ctx context.Context, from, to []string, t terminal) error {
	if len(from) == 0 || len(to) != 1 {
		return usageError{errors.New("copy needs --from URL for each store to read, and one --to URL")}
	}
	report, err := storecopy.Copy(ctx, storecopy.Options{From: from, To: to[0], Progress: t.err})
	if err != nil {
		return err
	}
	return report.Print(t.out)
}

func findStore(configPath string) (store.Location, error) {
	settings, problems := config.Load(configPath)
	if err := problems.Err(); err != nil {
		return store.Location{}, err
	}
	return settings.Store.Location(), nil
}

func backUpStore(ctx context.Context, location store.Location, target string, out io.Writer) error {
	if err := sqlite.Backup(ctx, location, target); err != nil {
		return err
	}
	_, err := fmt.Fprintln(out, "wrote", target)
	return err
}

func clearStoreAlarm(ctx context.Context, location store.Location, out io.Writer) error {
	ctx, cancel := context.WithTimeout(ctx, clearLimit)
	defer cancel()
	if err := checkStoreExists(ctx, location); err != nil {
		return err
	}
	backend, err := backends.Open(location)
	if err != nil {
		return fmt.Errorf("the store's url: %w", err)
	}
	alarm, err := store.ClearAlarm(ctx, backend)
	if err := errors.Join(err, backend.Close()); err != nil {
		return fmt.Errorf("cannot clear the store's alarm: %w", err)
	}
	if alarm == nil {
		_, err = fmt.Fprintln(out, "the store holds no alarm")
		return err
	}
	_, err = fmt.Fprintln(out, "cleared:", alarm)
	return err
}

// checkStoreExists keeps a command that lacks the gateway's environment from making a new store, and finding no alarm in that.
func checkStoreExists(ctx context.Context, location store.Location) error {
	found, err := transfer.OpenSource(ctx, location)
	if err == nil {
		return found.Close()
	} else if errors.Is(err, transfer.ErrNoStore) {
		return fmt.Errorf("%w. Run the command with the gateway's configuration and environment variables", err)
	}
	return nil // any other failure comes again when the store is used
}
