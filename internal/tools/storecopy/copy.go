package storecopy

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/transfer"
)

// Options say what to copy. File names in the URLs start at Dir.
type Options struct {
	From     []string
	To, Dir  string
	Progress io.Writer
}

// copier is one run of the command.
type copier struct {
	Options
	progress *progress
	sources  []*source
	target   *transfer.Target
	report   *Report
}

// Copy fills the target, and opens it to gateways. Its errors never quote a URL.
func Copy(ctx context.Context, options Options) (_ *Report, err error) {
	c := &copier{Options: options, progress: &progress{out: options.Progress}, report: newReport(len(options.From))}
	defer func() { err = errors.Join(err, c.close()) }()
	if err := c.checkURLs(); err != nil {
		return nil, err
	}
	if err := c.openSources(ctx); err != nil {
		return nil, err
	}
	isResumed, err := c.inspectTarget(ctx)
	if err != nil {
		return nil, err
	}
	for _, s := range c.sources {
		if err := s.awaitRest(ctx, c.progress); err != nil {
			return nil, err
		}
	}
	c.target, err = transfer.OpenTarget(ctx, c.locate(c.To), isResumed)
	if err != nil {
		return nil, inTarget(err)
	}
	if err := c.fill(ctx, isResumed); err != nil {
		return nil, unfinished(ctx, err)
	}
	return c.report, nil
}

func unfinished(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		cause = errors.New("interrupted")
	}
	return fmt.Errorf("%w\nThe copy is not finished, and no gateway will use the target. Run the command again to resume it", cause)
}

func inTarget(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the target: %w", err)
}

func (c *copier) locate(url string) store.Location { return store.Location{URL: url, Dir: c.Dir} }

func (c *copier) checkURLs() error {
	if !isSQL(c.To) {
		return errors.New("--to must be a URL such as sqlite:data/tollbridge.db or postgres://host/database")
	}
	if slices.Contains(c.From, c.To) {
		return errors.New("the target is also a source; give --to a new file or an empty database")
	}
	return inTarget(checkPassword(c.To))
}

// openSources also serves to open them again, which shows what has been written to a file since.
func (c *copier) openSources(ctx context.Context) error {
	if err := c.closeSources(); err != nil {
		return err
	}
	for i, url := range c.From {
		s, err := openSource(ctx, fmt.Sprint("source ", i+1), c.locate(url))
		if err != nil {
			return err
		}
		c.sources = append(c.sources, s)
	}
	return nil
}

// inspectTarget only reads. A store that was given as the target by mistake must stay fit for the release that uses it.
func (c *copier) inspectTarget(ctx context.Context) (isHalfCopied bool, err error) {
	found, err := transfer.OpenSource(ctx, c.locate(c.To))
	if errors.Is(err, transfer.ErrNoStore) {
		return false, nil
	} else if err != nil {
		return false, inTarget(err)
	}
	defer func() { err = errors.Join(err, found.Close()) }()
	if found.IsHalfCopied {
		return true, nil
	}
	hasServed, err := found.HasServed(ctx)
	if err != nil {
		return false, inTarget(err)
	}
	if hasServed {
		return false, errors.New("the target has served calls, or holds a finished copy. Give --to a new file or an empty database. " +
			"To keep what this one holds, give it as one more --from")
	}
	return false, sqlSource("the target", found).awaitRest(ctx, c.progress)
}

func (c *copier) fill(ctx context.Context, isResumed bool) error {
	for _, part := range c.parts() {
		if isResumed {
			if err := part.prune(ctx); err != nil {
				return err
			}
		}
		if err := part.copy(ctx); err != nil {
			return err
		}
	}
	if err := c.openSources(ctx); err != nil {
		return err
	}
	for _, part := range c.parts() {
		if err := part.compare(ctx); err != nil {
			return err
		}
	}
	if err := c.copyAlarms(ctx); err != nil {
		return err
	}
	if err := c.target.KeepListed(ctx); err != nil {
		return inTarget(err)
	}
	return inTarget(c.target.Finish(ctx))
}

// copyAlarms takes nothing else from the space Watch. The target is another store, and gets an identity of its own.
func (c *copier) copyAlarms(ctx context.Context) error {
	for _, s := range c.sources {
		alarm, err := s.alarm(ctx)
		if err != nil {
			return fmt.Errorf("%s: %w", s.name, err)
		}
		if alarm == nil {
			continue
		}
		c.report.alarms = append(c.report.alarms, fmt.Sprintf("The alarm of %s is copied too: %s", s.name, alarm))
		if err := c.target.KeepAlarm(ctx, alarm); err != nil {
			return inTarget(err)
		}
	}
	return nil
}

func (c *copier) closeSources() (err error) {
	for _, s := range c.sources {
		err = errors.Join(err, s.close())
	}
	c.sources = nil
	return err
}

func (c *copier) close() error {
	err := c.closeSources()
	if c.target != nil {
		err = errors.Join(err, inTarget(c.target.Close()))
	}
	return err
}
