package clock_test

import (
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// São Paulo skipped a midnight in 2018, and Havana has one twice each year.
func TestADayStartsAtItsFirstMomentInEveryKindOfZone(t *testing.T) {
	for _, name := range []string{"UTC", "Europe/Lisbon", "America/Sao_Paulo", "America/Havana", "Australia/Lord_Howe", "Asia/Kathmandu", "Atlantic/Azores"} {
		zone, err := clock.Zone(name)
		Must(t, err)
		for at := time.Date(2018, 1, 1, 12, 0, 0, 0, zone); at.Year() == 2018; at = at.AddDate(0, 0, 1) {
			start := clock.StartOfDay(at, 0)
			for _, earlier := range []time.Duration{time.Nanosecond, time.Hour} {
				if start.Day() != at.Day() || start.Add(-earlier).Day() == at.Day() {
					t.Fatalf("%s: the day of %v starts at %v", name, at, start)
				}
			}
			Equal(t, clock.StartOfMonth(at, 0).Equal(start), at.Day() == 1)
		}
	}
}
