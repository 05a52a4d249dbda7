package delivery

import (
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/schedule"
)

// Describe gives a delivery as a line of the list of timers.
func Describe(listed store.Listed) (*schedule.Entry, error) {
	d, err := decode(listed.Value)
	if err != nil {
		return nil, err
	}
	entry := &schedule.Entry{App: d.App, ID: d.ID, Script: d.Request.Title(), User: d.User, State: "waiting", Due: listed.Due.UTC(), Error: d.Error}
	if listed.Key.Space == store.FailedDelivery {
		entry.State = "failed"
	} else if d.Error != "" {
		entry.State = "retrying"
	}
	return entry, nil
}

// Cancel ends a delivery that waits or has failed. A try that is on its way may still arrive. The error may be schedule.ErrNotFound.
func (c *Courier) Cancel(id string) (app string, _ error) {
	if !strings.HasPrefix(id, idPrefix) {
		return "", schedule.ErrNotFound
	}
	// A delivery that is given up meanwhile moves in this order too.
	for _, space := range []store.Space{store.Delivery, store.FailedDelivery} {
		err := c.Store.Edit(space.Key(id), time.Now().Add(store.Timeout), func(stored []byte) (store.Change, error) {
			if stored == nil {
				return store.Change{}, nil
			}
			d, err := decode(stored)
			if err == nil {
				app = d.App
			}
			return store.Change{}, err
		})
		if err != nil {
			return "", err
		}
	}
	if app == "" {
		return "", schedule.ErrNotFound
	}
	return app, nil
}

// Restart lets a delivery go now, under the same id, and so ends its server's pause. One that has failed gets three more days. The error may be schedule.ErrNotFound.
func (c *Courier) Restart(id string) (app string, _ error) {
	if !strings.HasPrefix(id, idPrefix) {
		return "", schedule.ErrNotFound
	}
	failedKey := store.FailedDelivery.Key(id)
	failed, err := c.Store.Get(failedKey)
	if err != nil {
		return "", err
	}
	now := c.Clock.Now()
	err = c.Store.Edit(store.Delivery.Key(id), time.Now().Add(store.Timeout), func(stored []byte) (store.Change, error) {
		if failed != nil {
			stored = failed
		}
		if stored == nil {
			return store.Change{}, schedule.ErrNotFound
		}
		d, err := decode(stored)
		if err != nil {
			return store.Change{}, err
		}
		if failed != nil {
			d.Since = now.UTC()
		}
		app = d.App
		return d.DueAt(now), nil
	})
	if err == nil && failed != nil {
		_, _, err = c.Store.Swap(store.Change{Key: failedKey, Old: failed})
	}
	if err != nil {
		return "", err
	}
	return app, c.endPause(app)
}
