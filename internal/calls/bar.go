package calls

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

// Bar stops a subscriber's debits, holds and charges.
type Bar struct {
	// User is the id of the one partner that it stops, or nil for all.
	User *string `json:"user"`
	Act
	// Lifted is nil while it is in force.
	Lifted *Act `json:"lifted,omitempty"`
}

// Act says who did something, when and why.
type Act struct {
	By   string    `json:"by"`
	Time time.Time `json:"time"`
	Note string    `json:"note"`
}

// IsInForce reports whether the bar has not been lifted.
func (bar Bar) IsInForce() bool { return bar.Lifted == nil }

// IsFor reports whether the bar is in force for just this user, or for all if that is nil.
func (bar Bar) IsFor(user *string) bool {
	return bar.IsInForce() && (bar.User == nil) == (user == nil) && (user == nil || *bar.User == *user)
}

// barRecord is stored under the hash of a subscriber's number, and does not have the number itself.
type barRecord struct {
	Version int   `json:"version"`
	Bars    []Bar `json:"bars"`
}

const (
	barVersion = 1
	// maxLifted is how many earlier bars a record keeps.
	maxLifted = 20
)

func decodeBars(stored []byte) ([]Bar, error) {
	var record barRecord
	if stored != nil && (json.Unmarshal(stored, &record) != nil || record.Version != barVersion) {
		return nil, fmt.Errorf("a bar is damaged, or has version %d where this release reads %d", record.Version, barVersion)
	}
	return record.Bars, nil
}

// Bars gives a subscriber's, oldest first, with the latest ones that were lifted.
func (b *Records) Bars(subscriber string) (bars []Bar, _ error) {
	stored, err := b.Store.Get(store.Bar.Key(subscriber))
	if err == nil {
		bars, err = decodeBars(stored)
	}
	if err != nil {
		return nil, unavailable(err)
	}
	return bars, nil
}

func (b *Records) refuseBarred(user string, subscribers []string) error {
	for _, subscriber := range subscribers {
		mayBeBarred, err := b.barred.mayHave(subscriber)
		if err != nil {
			return unavailable(err)
		}
		if !mayBeBarred {
			continue
		}
		bars, err := b.Bars(subscriber)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(bars, func(bar Bar) bool { return bar.IsFor(nil) || bar.IsFor(&user) }) {
			return &Refusal{Reason: Barred, Message: "the operator has barred this subscriber"}
		}
	}
	return nil
}

// Bar returns once every replica obeys it. It reports false if that bar was in force already, which then stays as it is.
func (b *Records) Bar(subscriber string, user *string, act Act) (isNew bool, _ error) {
	if err := b.barred.add(subscriber); err != nil {
		return false, unavailable(err)
	}
	act.Time = b.now()
	isNew, err := b.editBars(subscriber, func(bars []Bar) []Bar {
		if slices.ContainsFunc(bars, func(bar Bar) bool { return bar.IsFor(user) }) {
			return nil
		}
		return append(bars, Bar{User: user, Act: act})
	})
	if isNew {
		b.log.Info("subscriber barred", "by", act.By, "note", act.Note)
	}
	return isNew, err
}

// Unbar reports false if there was no such bar.
func (b *Records) Unbar(subscriber string, user *string, act Act) (wasInForce bool, _ error) {
	act.Time = b.now()
	wasInForce, err := b.editBars(subscriber, func(bars []Bar) []Bar {
		at := slices.IndexFunc(bars, func(bar Bar) bool { return bar.IsFor(user) })
		if at < 0 {
			return nil
		}
		bars[at].Lifted = &act
		return bars
	})
	if wasInForce {
		b.log.Info("bar lifted", "by", act.By, "note", act.Note)
	}
	return wasInForce, err
}

// editBars takes a rule that gives nil if they are to stay as they are.
func (b *Records) editBars(subscriber string, rule func([]Bar) []Bar) (hasChanged bool, _ error) {
	err := b.Store.Edit(store.Bar.Key(subscriber), time.Now().Add(store.Timeout), func(stored []byte) (change store.Change, _ error) {
		bars, err := decodeBars(stored)
		bars = rule(bars)
		hasChanged = bars != nil
		if err != nil || !hasChanged {
			return change, cmp.Or(err, store.ErrUnchanged)
		}
		if oldest := slices.IndexFunc(bars, func(bar Bar) bool { return !bar.IsInForce() }); oldest >= 0 && len(bars) > maxLifted {
			bars = slices.Delete(bars, oldest, oldest+1)
		}
		if !slices.ContainsFunc(bars, Bar.IsInForce) {
			change.TTL = b.Store.KeepPayments
		}
		change.New, err = json.Marshal(barRecord{barVersion, bars})
		return change, err
	})
	if err != nil {
		return false, unavailable(err)
	}
	return hasChanged, nil
}
