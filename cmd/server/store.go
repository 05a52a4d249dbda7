package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/store"
)

// clearLimit leaves time to connect to the last of several hosts.
const clearLimit = 30 * time.Second

func manageStore(flags *flag.FlagSet, t terminal) func([]string) error {
	path := projectFlag(flags)
	return func(operands []string) error {
		isBackup := len(operands) == 2 && operands[0] == "backup"
		if !isBackup && !slices.Equal(operands, []string{"clear-alarm"}) {
			return usageError{errors.New("expected backup FILE, or clear-alarm")}
		}
		location, err := findStore(path())
		if err != nil {
			return err
		}
		// An interrupted backup removes what it has written.
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		if isBackup {
			return backUpStore(ctx, location, operands[1], t.out)
		}
		return clearStoreAlarm(ctx, location, t.out)
	}
}

func findStore(configPath string) (store.Location, error) {
	settings, problems := config.Load(configPath)
	if err := problems.Err(); err != nil {
		return store.Location{}, err
	}
	return settings.Store.Location(), nil
}

func backUpStore(ctx context.Context, location store.Location, target string, out io.Writer) error {
	if err := location.Backup(ctx, target); err != nil {
		return err
	}
	_, err := fmt.Fprintln(out, "wrote", target)
	return err
}

func clearStoreAlarm(ctx context.Context, location store.Location, out io.Writer) error {
	backend, err := location.Open()
	if err != nil {
		return fmt.Errorf("the store's url: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, clearLimit)
	defer cancel()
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
