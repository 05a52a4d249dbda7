package reservation

import (
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestReleaseThatNobodyAnswersGoesToTheOperatorAfterSevenDays(t *testing.T) {
	expires := time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)
	r := New("", "OCS", "s", Terms{Unit: credit.Money, Currency: "EUR"})
	r.State, r.Held, r.Expires = open, "7.25", expires
	now := expires
	for r.Alarm == nil && now.Sub(expires) < 8*24*time.Hour {
		now = r.due(now)
		release := r.Owed(now)
		r.Begin(release, now)
		r.Conclude(release, Result{Ending: Unknown}, now)
	}
	testkit.Equal(t, now.Sub(expires).Truncate(time.Hour), 7*24*time.Hour)
	testkit.Contains(t, r.Alarm.Reason, "the funds may still be held")
	testkit.Equal(t, r.Owed(now), nil)
	testkit.Equal(t, r.due(now).Sub(now), time.Millisecond) // for the alarm

	// A script may still try, since the server never said that the session is gone.
	release, err := r.Plan(Release, r.Terms.Quantity("0"), NotFinal, now)
	testkit.Must(t, err)
	testkit.Equal(t, release.Cause, sessionTimeout)
}
