package store

import (
	"context"
	"encoding/json"
	"fmt"
	"time"
)

const alarmVersion = 1

var alarmKey = Watch.Key("alarm")

// Alarm says that a store has lost records. It is kept in that store until an operator clears it.
type Alarm struct {
	Version int       `json:"version"`
	Risk    Risk      `json:"risk"`
	Noticed time.Time `json:"noticed"`
	// IsBackup marks a copy that was made at that time. It lacks whatever came after.
	IsBackup bool `json:"is_backup,omitempty"`
}

func newAlarm() *Alarm {
	return &Alarm{Version: alarmVersion, Risk: RolledBack, Noticed: time.Now().UTC()}
}

func (a *Alarm) String() string {
	if a.IsBackup {
		return "the store went back in time, to its backup of " + a.Noticed.Format(time.RFC3339)
	}
	what := "the store went back in time"
	if a.Risk == Replaced {
		what = "the store was emptied or replaced by another"
	}
	return fmt.Sprintf("%s (noticed at %s)", what, a.Noticed.Format(time.RFC3339))
}

func (a *Alarm) advice() string {
	return a.String() + "; find the payments that it has forgotten, and then run: tollbridge store clear-alarm"
}

func (a *Alarm) encode() []byte {
	value, _ := json.Marshal(a) // cannot fail
	return value
}

// decodeAlarm takes a record that it cannot read for an alarm too, since a later release may have raised it.
func decodeAlarm(value []byte) *Alarm {
	alarm := &Alarm{}
	if json.Unmarshal(value, alarm) != nil || alarm.Risk != Replaced {
		alarm.Risk = RolledBack
	}
	return alarm
}

// ClearAlarm ends a store's alarm for every replica. It returns that alarm, or nil if there was none.
func ClearAlarm(ctx context.Context, backend Backend) (*Alarm, error) {
	value, err := backend.Get(ctx, alarmKey)
	if err != nil || value == nil {
		return nil, err
	}
	cleared, current, err := backend.Swap(ctx, Change{Key: alarmKey, Old: value})
	if err != nil {
		return nil, err
	}
	if !cleared {
		return nil, fmt.Errorf("a new alarm was raised meanwhile: %s", decodeAlarm(current))
	}
	return decodeAlarm(value), nil
}
