package storecopy

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tollbridge/tollbridge/internal/store/transfer"
)

const (
	// longestSilence is more than the 30 s within which an idle gateway writes to the space Watch, from release 0.3.0 on.
	longestSilence = 40 * time.Second
	listenEvery    = time.Second
)

// awaitRest fails if a gateway is running on the store.
func (s *source) awaitRest(ctx context.Context, p *progress) error {
	isInUse, err := s.listen(ctx, p)
	switch {
	case ctx.Err() != nil:
		return errors.New("interrupted; nothing was copied")
	case err != nil:
		return fmt.Errorf("%s: %w", s.name, err)
	case isInUse:
		return fmt.Errorf("%s is in use. Stop all gateways and other programs that have it open, and run the command again", s.name)
	}
	return nil
}

// listen waits for a gateway's next write, for as long as the store cannot say who else uses it.
func (s *source) listen(ctx context.Context, p *progress) (isInUse bool, _ error) {
	var first map[string]transfer.Record
	for end := time.Now().Add(longestSilence); time.Now().Before(end); {
		company, err := s.company(ctx)
		if err != nil || company != transfer.Unsure {
			return company == transfer.Accompanied, err
		}
		latest, err := readWatch(ctx, s.watch)
		if err != nil {
			return false, err
		}
		if first == nil {
			first = latest
			p.say("waiting up to %s, to see that no gateway runs on %s", longestSilence, s.name)
		}
		for id, record := range latest {
			if !record.Equal(first[id]) {
				return true, nil
			}
		}
		select {
		case <-ctx.Done():
			return false, ctx.Err()
		case <-time.After(listenEvery):
		}
	}
	return false, nil
}
