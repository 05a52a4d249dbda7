package reservation

import (
	"fmt"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

// holding is an open reservation of 10.00.
func holding() *Reservation {
	r := New("", "OCS", "s", Terms{Unit: credit.Money, Currency: "EUR", Lifetime: time.Hour})
	r.State, r.Held, r.Number, r.Expires = open, "10.00", 1, noon.Add(time.Hour)
	return r
}

func TestWhatAScriptMayAskOfAReservation(t *testing.T) {
	const goesOn, ends = "goes on", "ends"
	lastUnits := func(r *Reservation) { r.Final = "terminate" }
	inDoubt := func(r *Reservation) { r.Steps = []Step{{Verb: Charge}} }
	expired := func(r *Reservation) { r.Expires = noon }
	for name, c := range map[string]struct {
		before func(*Reservation)
		verb   Verb
		amount string
		final  Finality
		want   any
	}{
		"a part":                       {nil, Charge, "4", NotFinal, goesOn},
		"all":                          {nil, Charge, "10", NotFinal, goesOn},
		"a cent more":                  {nil, Charge, "10.01", NotFinal, Exceeds},
		"a final part":                 {nil, Charge, "4", Final, ends},
		"a part, final if all":         {nil, Charge, "4", FinalIfAll, goesOn},
		"all, final if all":            {nil, Charge, "10", FinalIfAll, ends},
		"to hold less than nothing":    {nil, Extend, "-10.01", NotFinal, Exceeds},
		"to hold too many digits":      {nil, Extend, "92233720368547758", NotFinal, TooLarge},
		"a part of the last units":     {lastUnits, Charge, "4", NotFinal, goesOn},
		"all of the last units":        {lastUnits, Charge, "10", NotFinal, ends},
		"more after the last units":    {lastUnits, Extend, "1", NotFinal, FinalUnits},
		"a charge beside one in doubt": {inDoubt, Charge, "1", NotFinal, Blocked},
		"a release beside it":          {inDoubt, Release, "0", NotFinal, ends},
		"a charge too late":            {expired, Charge, "1", NotFinal, Closed},
		"a release too late":           {expired, Release, "0", NotFinal, ends},
	} {
		t.Run(name, func(t *testing.T) {
			r := holding()
			if c.before != nil {
				c.before(r)
			}
			step, err := r.Plan(c.verb, r.Terms.Quantity(c.amount), c.final, noon)
			got := fmt.Sprint(err)
			if err == nil {
				got = map[bool]string{false: goesOn, true: ends}[step.Cause == logout]
			}
			testkit.Equal(t, got, fmt.Sprint(c.want))
		})
	}
}

func TestEndOfASessionKeepsItsFirstTime(t *testing.T) {
	r := holding()
	r.State = closed
	r.Change(noon)
	r.Change(noon.Add(time.Hour))
	testkit.Equal(t, r.EndedAt, noon)
}
