package schedule

import (
	"testing"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestHowAStoredTimerIsShown(t *testing.T) {
	for _, c := range []struct {
		space        store.Space
		stored, want string
	}{
		{store.Timer, `{"version": 1, "next": {}}`, "waiting"},
		{store.Timer, `{"version": 1, "begun": {}, "runner": "r", "until": "9000-01-01T00:00:00Z"}`, "running"},
		{store.Timer, `{"version": 1, "begun": {}, "runner": "r", "until": "2000-01-01T00:00:00Z"}`, "retrying"},
		{store.Timer, `{"version": 2}`, "has version 2"},
		{store.FailedTimer, `{"version": 1}`, "failed"},
		{store.FailedTimer, `{"version": 1`, "damaged"},
	} {
		var listed store.Listed
		listed.Key.Space, listed.Value = c.space, []byte(c.stored)
		entry, err := new(Schedule).Describe(listed)
		if err != nil {
			testkit.Contains(t, err.Error(), c.want)
		} else {
			testkit.Equal(t, entry.State, c.want)
		}
		testkit.Equal(t, err != nil, c.want == "damaged" || c.want == "has version 2")
	}
}
