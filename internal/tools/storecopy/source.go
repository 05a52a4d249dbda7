package storecopy

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/sqlstore"
	"github.com/tollbridge/tollbridge/internal/store/transfer"
)

// table is transfer.Table, or its like in Redis. There, Each may give an item more than once.
type table[T transfer.Item[T]] interface {
	Each(ctx context.Context, each func(page []T) error) error
	Find(ctx context.Context, like []T) (map[string]T, error)
}

// source is a store of any kind that is read.
type source struct {
	// name stands for it in messages, since its URL may have a password.
	name           string
	records, watch table[transfer.Record]
	rows           table[transfer.Row]
	company        func(context.Context) (transfer.Company, error)
	alarm          func(context.Context) (*store.Alarm, error)
	close          func() error
}

func isSQL(url string) bool {
	scheme, _, _ := strings.Cut(url, ":")
	return slices.Contains([]string{"sqlite", "postgres", "postgresql"}, scheme)
}

var errMalformedURL = errors.New("the URL is malformed; percent-encode the special characters in its password")

// checkPassword finds a password with a bare /, ? or #. A driver would take its parts for a port, a database or an option, and quote those.
func checkPassword(url string) error {
	_, rest, hasHost := strings.Cut(url, "://")
	endOfHost := strings.IndexAny(rest, "/?#")
	if !hasHost || endOfHost < 0 || strings.HasPrefix(url, "sqlite:") {
		return nil
	}
	// Only the value of an option may have an @.
	path, options, _ := strings.Cut(rest[endOfHost:], "?")
	if firstName, _, _ := strings.Cut(options, "="); strings.Contains(path+firstName, "@") {
		return errMalformedURL
	}
	return nil
}

func openSource(ctx context.Context, name string, location store.Location) (s *source, err error) {
	err = checkPassword(location.URL)
	switch {
	case err != nil:
	case store.IsRedis(location.URL):
		s, err = openRedis(ctx, name, location)
	case isSQL(location.URL):
		s, err = openSQL(ctx, name, location)
	default:
		err = errors.New("expected a URL such as sqlite:data/tollbridge.db, postgres://host/database or redis://host:6379")
	}
	if errors.Is(err, transfer.ErrNoStore) {
		return nil, fmt.Errorf("%s: %w. Correct its URL, or leave it out if it was never used", name, err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return s, nil
}

func openSQL(ctx context.Context, name string, location store.Location) (*source, error) {
	opened, err := transfer.OpenSource(ctx, location)
	if err != nil {
		return nil, err
	}
	if opened.IsHalfCopied {
		return nil, errors.Join(sqlstore.ErrHalfCopied, opened.Close())
	}
	return sqlSource(name, opened), nil
}

func sqlSource(name string, s *transfer.Source) *source {
	return &source{name: name, records: s.Records, watch: s.Watch, rows: s.Rows, company: s.Company, alarm: s.Alarm, close: s.Close}
}

// readWatch gives a few records, such as the store's identity and its alarm, by their ids.
func readWatch(ctx context.Context, watch table[transfer.Record]) (map[string]transfer.Record, error) {
	all := map[string]transfer.Record{}
	err := watch.Each(ctx, func(page []transfer.Record) error {
		for _, record := range page {
			all[record.ID()] = record
		}
		return nil
	})
	return all, err
}
