package clock

import (
	"errors"
	"fmt"
	"time"
	_ "time/tzdata" // the image has no files of zones
)

// Zone finds a zone by its IANA name.
func Zone(name string) (*time.Location, error) {
	if name == "Local" {
		return nil, errors.New("the zone Local differs between machines; write a name such as Europe/Lisbon")
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("%q is not a time zone; write a name such as Europe/Lisbon or UTC", name)
	}
	return zone, nil
}

// Midnight is the first moment of a day. Where the clocks change at midnight, a day may have no 00:00, or two.
func Midnight(year int, month time.Month, day int, zone *time.Location) time.Time {
	noon := time.Date(year, month, day, 12, 0, 0, 0, zone)
	at := noon
	for {
		_, offset := at.Zone()
		changed, _ := at.ZoneBounds()
		midnight := time.Date(noon.Year(), noon.Month(), noon.Day(), 0, 0, 0, 0, time.FixedZone("", offset)).In(zone)
		if midnight.After(changed) {
			return midnight
		}
		at = changed.Add(-time.Nanosecond)
		if at.Day() != noon.Day() {
			return changed
		}
	}
}

// StartOfDay is the first moment of the day that is so many days after a time's own, in that time's zone.
func StartOfDay(at time.Time, days int) time.Time {
	return Midnight(at.Year(), at.Month(), at.Day()+days, at.Location())
}

// StartOfMonth is the same for months.
func StartOfMonth(at time.Time, months int) time.Time {
	return Midnight(at.Year(), at.Month()+time.Month(months), 1, at.Location())
}
