package calllog

import (
	"testing"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

func decoded(t *testing.T, stored string) *Record {
	t.Helper()
	r, err := Decode([]byte(stored))
	testkit.Must(t, err)
	return r
}

func TestRecordInDoubtWithNoCallerIsAdoptedOnce(t *testing.T) {
	caller := func() *Caller { return &Caller{User: "a"} }
	adopted := Adopt(decoded(t, `{"version":1,"state":"sending","in_doubt":["s"]}`), caller)
	testkit.Equal(t, adopted.Caller.User, "a")
	testkit.Equal(t, Adopt(adopted, caller), nil)
	testkit.Equal(t, Adopt(decoded(t, `{"version":1,"state":"claimed"}`), caller), nil)
}

func TestResumedCallRecognisesItsPayment(t *testing.T) {
	r := decoded(t, `{"version":1,"state":"sending","sends":[{"id":"a","session_id":"s","first":true,"answer":{"carried_out":true}}]}`)
	testkit.Contains(t, string(r.Encode()), `"kind":"request"`)
	step := &r.Steps[0]
	step.Recognise(&Step{Kind: Request})
	testkit.Equal(t, step.MovedMoney(), false)
	step.Recognise(&Step{Kind: Payment, Money: Money{Action: Debit, Amount: "2.50", Unit: "EUR"}})
	testkit.Equal(t, step.MovedMoney(), true)
	testkit.Equal(t, step.Money.String(), "debit of 2.50 EUR")
}
