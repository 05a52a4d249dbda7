package store

import (
	"context"
	"encoding/json"
	"fmt"
	"time"
)

const alarmVersion = 1

// AlarmKey has the alarm, while there is one.
var AlarmKey = Watch.Key("alarm")

// Alarm says that a store has lost records. It is kept in that store until an operator clears it.
type Alarm struct {
	Version int       `json:"version"`
	Risk    Risk      `json:"risk"`
	Noticed time.Time `json:"noticed"`
	// IsBackup marks a copy that was made at that time. It lacks whatever came after.
	IsBackup bool `json:"is_backup,omitempty"`
}

// NewAlarm is for a store that has just been found to have gone back in time.
func NewAlarm() *Alarm {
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

// Encode gives the stored form.
func (a *Alarm) Encode() []byte {
	value, _ := json.Marshal(a) // cannot fail
	return value
}

// DecodeAlarm takes a record that it cannot read for an alarm too, since a later release may have raised it.
func DecodeAlarm(value []byte) *Alarm {
	alarm := &Alarm{}
	if json.Unmarshal(value, alarm) != nil || alarm.Risk != Replaced {
		alarm.Risk = RolledBack
	}
	return alarm
}

// ClearAlarm ends a store's alarm for every replica. It returns that alarm, or nil if there was none.
func ClearAlarm(ctx context.Context, backend Backend) (*Alarm, error) {
	value, err := backend.Get(ctx, AlarmKey)
	if err != nil || value == nil {
		return nil, err
	}
	cleared, current, err := backend.Swap(ctx, Change{Key: AlarmKey, Old: value})
	if err != nil {
		return nil, err
	}
	if !cleared {
		return nil, fmt.Errorf("a new alarm was raised meanwhile: %s", DecodeAlarm(current))
	}
	return DecodeAlarm(value), nil
}
