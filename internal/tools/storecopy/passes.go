package storecopy

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/store/transfer"
)

// clockSlack allows for a store whose clock runs apart from ours, so that it drops a record just before we expect that.
const clockSlack = 5 * time.Second

// passes are what a copy does with the records, and again with the rows.
type passes interface {
	// prune removes from the target what no source has.
	prune(context.Context) error
	// copy adds to the target what it lacks.
	copy(context.Context) error
	// compare fails unless the target has just what the sources have.
	compare(context.Context) error
}

type part[T transfer.Item[T]] struct {
	*copier
	plural   string
	of       func(*source) table[T]
	into     *transfer.Filling[T]
	kindOf   func(T) kind
	describe func(T) string
}

func (c *copier) parts() []passes {
	return []passes{
		&part[transfer.Record]{
			copier: c, plural: "records", of: func(s *source) table[transfer.Record] { return s.records }, into: c.target.Records,
			kindOf: kindOfRecord, describe: describeRecord,
		},
		&part[transfer.Row]{
			copier: c, plural: "payments", of: func(s *source) table[transfer.Row] { return s.rows }, into: c.target.Rows,
			kindOf: func(transfer.Row) kind { return payments }, describe: func(r transfer.Row) string { return "the payment " + r.ID() },
		},
	}
}

// walk gives each page of a table, and shows the progress. It names the table in its own errors, and not in those of each.
func (p *part[T]) walk(ctx context.Context, action, name string, t table[T], each func([]T) error) error {
	p.progress.begin(fmt.Sprintf("%s the %s of %s", action, p.plural, name))
	var failure error
	err := t.Each(ctx, func(page []T) error {
		p.progress.add(len(page))
		failure = each(page)
		return failure
	})
	if err != nil && failure == nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return err
}

// walkSource gives each live item of a source, with what the target has under its id.
func (p *part[T]) walkSource(ctx context.Context, action string, s *source, each func(page []T, held map[string]T) error) error {
	return p.walk(ctx, action, s.name, p.of(s), func(page []T) error {
		page = liveAt(time.Now(), page)
		held, err := p.into.Find(ctx, page)
		if err != nil {
			return inTarget(err)
		}
		return each(page, held)
	})
}

func liveAt[T transfer.Item[T]](now time.Time, items []T) []T {
	return slices.DeleteFunc(items, func(item T) bool { return item.HasExpired(now) })
}

// without gives the items that a source does not have, live and with the same content.
func (p *part[T]) without(ctx context.Context, s *source, items []T) ([]T, error) {
	found, err := p.of(s).Find(ctx, items)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	now := time.Now()
	return slices.DeleteFunc(items, func(item T) bool {
		own, has := found[item.ID()]
		return has && own.Equal(item) && !own.HasExpired(now)
	}), nil
}

// strays gives the items that no source has.
func (p *part[T]) strays(ctx context.Context, items []T) (_ []T, err error) {
	for _, s := range p.sources {
		items, err = p.without(ctx, s, items)
		if err != nil {
			return nil, err
		}
	}
	return items, nil
}

func (p *part[T]) prune(ctx context.Context) error {
	return p.walk(ctx, "resuming: checking", "the target", p.into, func(page []T) error {
		stale, err := p.strays(ctx, page)
		if err != nil {
			return err
		}
		p.report.removed += len(stale)
		return inTarget(p.into.Remove(ctx, stale))
	})
}

func (p *part[T]) copy(ctx context.Context) error {
	for index, s := range p.sources {
		err := p.walkSource(ctx, "copying", s, func(page []T, held map[string]T) error {
			var missing []T
			for _, item := range page {
				p.report.countRead(p.kindOf(item), index)
				if other, has := held[item.ID()]; !has {
					missing = append(missing, item)
					held[item.ID()] = item
				} else if !other.Equal(item) {
					return p.explainDifference(ctx, s, item, other)
				}
			}
			return inTarget(p.into.Add(ctx, missing))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// explainDifference finds where the target got the other content from.
func (p *part[T]) explainDifference(ctx context.Context, s *source, item, held T) error {
	for _, other := range p.sources {
		lacking, err := p.without(ctx, other, []T{held})
		if err != nil {
			return err
		}
		if len(lacking) == 0 {
			return fmt.Errorf("%s and %s have different content under one key, and a store can keep only one: %s, and %s.\n"+
				"Either copy each source to a store of its own, and run a gateway on each. Or, with the release that wrote them, "+
				"send no more calls to the server of one, settle its outcomes, wait for its replay_ttl, and leave that source out",
				other.name, s.name, p.describe(held), p.describe(item))
		}
	}
	return p.changed(s.name, item)
}

func (p *part[T]) changed(name string, item T) error {
	return fmt.Errorf("%s has changed during the copy, at %s. Stop all gateways", name, p.describe(item))
}

func (p *part[T]) compare(ctx context.Context) error {
	for _, s := range p.sources {
		err := p.walkSource(ctx, "comparing", s, func(page []T, held map[string]T) error {
			for _, item := range page {
				if other, has := held[item.ID()]; !has || !other.Equal(item) {
					return p.changed(s.name, item)
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return p.walk(ctx, "comparing", "the target", p.into, func(page []T) error {
		for _, item := range page {
			p.report.countHeld(p.kindOf(item))
		}
		gone, err := p.strays(ctx, page)
		if gone = liveAt(time.Now().Add(clockSlack), gone); len(gone) > 0 {
			return p.changed("a source", gone[0])
		}
		return err
	})
}
