package reservation

import (
	"fmt"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/credit"
	"github.com/tollbridge/tollbridge/internal/testkit"
)

func TestOnlyAStepThatEndsTheSessionIsGrantedByItsAbsence(t *testing.T) {
	gone := credit.Standing{Result: credit.Result{Status: credit.Refused}, Session: credit.Gone}
	for verb, want := range map[Verb]credit.Status{Release: credit.Granted, Charge: credit.Refused, Extend: credit.Refused} {
		status, _ := holding().Judge(&Step{Verb: verb, Amount: "4", Before: "10.00"}, gone)
		testkit.Equal(t, fmt.Sprint(verb, status), fmt.Sprint(verb, want))
	}
}

func TestServerThatGrantsNoQuotaLeavesNothingHeld(t *testing.T) {
	r := New("", "OCS", "s", Terms{Unit: credit.Events, ServerQuota: true, Lifetime: time.Hour})
	step := &Step{Verb: Reserve, Amount: "0", Before: "0", SentAt: noon}
	r.Begin(step, noon)
	r.Conclude(step, Result{Ending: Answered, Standing: credit.Standing{Result: credit.Result{Status: credit.Granted}}}, noon)
	testkit.Equal(t, r.State, closing)
	testkit.Equal(t, r.Held, "0")
}

func TestRefusedExtensionAsksAtOnceForWhatWasHeld(t *testing.T) {
	r := holding()
	step := &Step{Verb: Extend, Amount: "5", Before: "10.00", Number: 1, SentAt: noon}
	r.Begin(step, noon)
	r.Conclude(step, Result{Ending: Answered, Standing: credit.Standing{Result: credit.Result{Status: credit.Refused}, Validity: time.Hour}}, noon)
	testkit.Equal(t, r.RenewAt, noon)
	testkit.Equal(t, r.RenewAs, "10.00")
	testkit.Equal(t, r.RenewFor, credit.NoReason)
}
