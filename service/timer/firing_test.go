package timer

import (
	"errors"
	"testing"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic"
)

func TestWhatBecomesOfAFiringThatItsKeyRefuses(t *testing.T) {
	for _, c := range []struct {
		refusal, failure error
		want             string
	}{
		{calls.ErrUnknown, nil, unknown},
		{calls.ErrUnavailable, nil, postponed},
		{calls.ErrRunning, nil, postponed},
		{calls.ErrPaid, nil, failed},
		{calls.ErrNoRecord, nil, failed},
		{calls.ErrStuck, errors.New("a typo"), failed},
		{calls.ErrStuck, logic.ErrBusy, postponed},
		{calls.ErrStuck, logic.ErrHalted, postponed},
	} {
		testkit.Equal(t, (&firing{failure: c.failure}).outcomeOfRefusal(c.refusal), c.want)
	}
}
