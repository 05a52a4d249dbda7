package calls

import (
	"strings"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestWhatIsLeftOfPayments(t *testing.T) {
	const done, unknown = store.PaymentDone, store.PaymentUnknown
	day := func(n int) time.Time { return time.Date(2026, 1, n, 0, 0, 0, 0, time.UTC) }
	// a took 10 on the first day, and b took 5 on the third.
	for name, c := range map[string]struct {
		refunds []store.Payment
		want    string
	}{
		"no refund":                      {nil, "10 5"},
		"a named one":                    {[]store.Payment{{State: done, Requested: "2", Moved: "2", RefundOf: "b"}}, "10 3"},
		"one in doubt counts in full":    {[]store.Payment{{State: unknown, Requested: "2.5", RefundOf: "a"}}, "7.5 5"},
		"one that was granted in part":   {[]store.Payment{{State: done, Requested: "12", Moved: "10.5", SetAgainst: "a=10 b=2"}}, "0 4.5"},
		"one that was granted too much":  {[]store.Payment{{State: done, Time: day(4), Requested: "5", Moved: "6", RefundOf: "b"}}, "9 0"},
		"one of a payment that has gone": {[]store.Payment{{State: done, Time: day(4), Requested: "8", Moved: "8", SetAgainst: "old=7 a=1"}}, "9 5"},
		"an unbounded one":               {[]store.Payment{{State: done, Time: day(4), Requested: "30", Moved: "30", SetAgainst: "a=10 none=20"}}, "0 5"},
		"a loose one":                    {[]store.Payment{{State: done, Time: day(4), Requested: "11", Moved: "11"}}, "0 4"},
		"a loose one before a payment":   {[]store.Payment{{State: done, Time: day(2), Requested: "11", Moved: "11"}}, "0 5"},
		"a negative one adds nothing":    {[]store.Payment{{State: done, Time: day(4), Requested: "-3", Moved: "-3"}}, "10 5"},
		"a loose one gives way to a name": {[]store.Payment{
			{State: done, Time: day(4), Requested: "4", Moved: "4"}, {State: done, Time: day(5), Requested: "9", Moved: "9", RefundOf: "a"},
		}, "0 2"},
		"those that gave nothing": {[]store.Payment{
			{State: store.PaymentRefused, Requested: "1", Moved: "0", RefundOf: "a"},
			{State: store.PaymentNotCarriedOut, Requested: "1", Moved: "0", SetAgainst: "a=1"},
			{State: store.PaymentReversed, Requested: "1", Moved: "1", RefundOf: "b"},
		}, "10 5"},
	} {
		given := tally(c.refunds)
		var left []string
		for _, payment := range []store.Payment{{ID: "a", Time: day(1), Moved: "10.00"}, {ID: "b", Time: day(3), Moved: "5"}} {
			left = append(left, spell(given.leftOf(&payment), 0))
		}
		Equal(t, name+": "+strings.Join(left, " "), name+": "+c.want)
	}
}
