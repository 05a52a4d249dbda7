package timer

import (
	"errors"
	"testing"

	"github.com/tollbridge/tollbridge/internal/replay"
	"github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic"
)

func TestWhatBecomesOfAFiringThatItsKeyRefuses(t *testing.T) {
	for _, c := range []struct {
		refusal, failure error
		want             string
	}{
		{replay.ErrUnknown, nil, unknown},
		{replay.ErrUnavailable, nil, postponed},
		{replay.ErrRunning, nil, postponed},
		{replay.ErrPaid, nil, failed},
		{replay.ErrNoRecord, nil, failed},
		{replay.ErrStuck, errors.New("a typo"), failed},
		{replay.ErrStuck, logic.ErrBusy, postponed},
		{replay.ErrStuck, logic.ErrHalted, postponed},
	} {
		testkit.Equal(t, (&firing{failure: c.failure}).outcomeOfRefusal(c.refusal), c.want)
	}
}
