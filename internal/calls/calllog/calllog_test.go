package calllog

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/testkit"
)

var (
	noon    = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)
	granted = Answer{Verdict: Verdict{CarriedOut: true}, ResultCode: 2001, Message: []byte("granted")}
	refusal = Answer{ResultCode: 4012, Message: []byte("refused")}
)

// logOf reads steps such as "write payment:unknown". A step without a status is answered, and "refused" is answered with 4012.
func logOf(text string) (steps []Step) {
	for i, word := range strings.Fields(text) {
		kind, status, _ := strings.Cut(word, ":")
		s := Step{ID: fmt.Sprint("s", i), Kind: Kind(kind), Status: Unknown, Due: noon, Money: Money{Action: Debit, Amount: "7.25", Unit: "EUR"}}
		switch status {
		case "":
			s.Conclude(true, &granted)
		case "refused":
			s.Conclude(true, &refusal)
		case "declined":
			s.Conclude(false, nil)
		}
		steps = append(steps, s)
	}
	return steps
}

func newTry(steps string) *Try {
	return &Try{Lease: Lease{Holder: "first", Until: noon}, Caller: &Caller{TTLSeconds: 60}, Steps: logOf(steps)}
}

func TestWhatAnEndingMakesOfACall(t *testing.T) {
	for _, c := range []struct {
		steps  string
		exit   Exit
		retry  Decision
		listed int
	}{
		{"payment", Returned, Repeat, 0},
		{"payment", Raised, Repeat, 0},
		{"payment payment", Crashed, Repeat, 2},
		{"payment:refused", Crashed, Repeat, 0},
		{"payment:unknown", Returned, Repeat, 1},
		{"payment payment:unknown", Raised, InDoubt, 2},
		{"write payment:declined", Crashed, Run, 0},
		{"write payment:declined write", Raised, Run, 0},
		{"repeatable:unknown", Crashed, Run, 0},
		{"write write:declined", Crashed, Resume, 0},
		{"payment payment:declined", Crashed, Resume, 1},
		{"payment payment:declined", Raised, Repeat, 0},
		{"payment repeatable:unknown", Crashed, Resume, 1},
		{"payment", Hindered, Resume, 1},
		{"payment", Stopped, Resume, 1},
		{"gap payment", Stopped, Stuck, 1},
	} {
		r, err := End(nil, newTry(c.steps), Ending{Exit: c.exit}, noon)
		testkit.Must(t, err)
		retry, listed := r.Prospect(noon), len(r.Listed(noon))
		testkit.Equal(t, r.IsSpent(), retry == Run)
		testkit.Equal(t, fmt.Sprint(c.steps, c.exit, retry, listed), fmt.Sprint(c.steps, c.exit, c.retry, c.listed))
	}
}

func TestAccountOfPayments(t *testing.T) {
	steps := logOf("payment payment:refused payment:unknown payment:declined write repeatable")
	steps[0].Money.Action = Refund
	testkit.Equal(t, Account(steps), "Your refund of 7.25 EUR was made. Your payment of 7.25 EUR was refused with result code 4012. "+
		"It is not known whether your payment of 7.25 EUR was taken.")
	testkit.Contains(t, Account(logOf(strings.Repeat("payment ", 13))), "was taken. There are 3 more.")
}

// anyEvent applies a random event that may or may not be allowed.
func anyEvent(random *rand.Rand, r *Record) *Record {
	id, next := fmt.Sprint("s", random.IntN(3)), r
	switch random.IntN(5) {
	case 0:
		next, _ = Learn(r, id, []Answer{granted, refusal, {}}[random.IntN(3)])
	case 1:
		yes := random.IntN(2) == 0
		next, _ = Settle(r, id, Settlement{Verdict: Verdict{CarriedOut: yes}, Reversed: yes && random.IntN(4) == 0, Resume: random.IntN(4) == 0, Time: noon})
	case 2:
		next, _ = Rely(r, id)
	case 3:
		next, _ = Withdraw(r, id, noon)
	case 4:
		if prospect := r.Prospect(noon); prospect == Run || prospect == Resume {
			taken, try := Take(r, *newTry(""))
			next, _ = End(taken, &try, Ending{Exit: Exit(random.IntN(5)), Reply: Reply{Code: "Server"}}, noon)
		}
	}
	if next == nil {
		return r
	}
	return next
}

func TestEveryRecordSurvivesTheStoreAndIsNeverChangedInPlace(t *testing.T) {
	words := []string{"payment", "payment:unknown", "payment:declined", "payment:refused", "hold:unknown", "request:unknown", "write", "repeatable:unknown"}
	for seed := range uint64(testkit.Rounds(2000)) {
		random := rand.New(rand.NewPCG(seed, 0))
		steps := words[random.IntN(len(words))] + " " + words[random.IntN(len(words))] + " " + words[random.IntN(len(words))]
		r, err := Advance(nil, newTry(steps))
		testkit.Must(t, err)
		for range 10 {
			before := string(r.Encode())
			next := anyEvent(random, r)
			testkit.Equal(t, string(r.Encode()), before)
			r = next
			read, err := Decode(r.Encode())
			testkit.Must(t, err)
			facts := func(r *Record) string {
				return fmt.Sprint(seed, r.Prospect(noon), r.Reply, r.Due(), len(r.Listed(noon)))
			}
			testkit.Equal(t, facts(read), facts(r))
		}
	}
}

func TestAFinishedRecordHasOnlyItsReply(t *testing.T) {
	try := newTry("payment write")
	try.Identity = Identity{Fingerprint: "f", RequestID: "r"}
	try.Caller = &Caller{Key: "k", Arguments: map[string]string{"msisdn": "15555550142"}}
	r, err := End(nil, try, Ending{Reply: Reply{Body: `<a b="&">`, Parts: map[string]string{"headers": "<h/>"}}}, noon)
	testkit.Must(t, err)
	testkit.Equal(t, string(r.Encode()), `{"version":2,"state":"done","fingerprint":"f","request_id":"r","reply":{"body":"<a b=\"&\">","headers":"<h/>"}}`)
}

func TestAnEmptyReplyIsStillAReply(t *testing.T) {
	r, err := End(nil, newTry("payment"), Ending{}, noon)
	testkit.Must(t, err)
	read, err := Decode(r.Encode())
	testkit.Must(t, err)
	testkit.Equal(t, read.Prospect(noon), Repeat)
}

func TestRecordsOfVersionOne(t *testing.T) {
	const (
		fault    = `"state":"done","reply":{"fault_code":"Server"},`
		yes, no  = `"settlement":{"carried_out":true},"closed":true`, `"settlement":{"carried_out":false},"closed":true`
		late     = `"answer":{"carried_out":true,"message":"YQ=="}`
		deadline = `"deadline":"2026-01-05T12:00:01Z"`
	)
	sends := func(fields string) string { return `"sends":[{"id":"a","due":"2026-01-05T11:00:00Z",` + fields + `}]` }
	for rest, want := range map[string][2]int{
		`"state":"claimed",` + deadline:                               {int(Wait), 0},
		`"state":"sending","in_doubt":["s"],` + deadline:              {int(Wait), 0},
		`"state":"sending","in_doubt":["s"]`:                          {int(InDoubt), 1},
		fault + sends(`"first":true`):                                 {int(InDoubt), 1},
		fault + sends(`"first":true,`+yes):                            {int(Resume), 0},
		fault + sends(`"first":true,`+late):                           {int(Resume), 1},
		fault + sends(no):                                             {int(Run), 0},
		fault + sends(yes):                                            {int(Stuck), 0},
		fault + `"acted":true,` + sends(`"first":true,`+no):           {int(Stuck), 0},
		fault + `"acted":true,` + sends(`"used":true,`+late):          {int(Repeat), 1},
		`"state":"sending","acted":true,` + sends(`"used":true,`+yes): {int(Stuck), 0},
		`"state":"done","reply":{"body":"<a/>"},` + sends(`"x":1`):    {int(Repeat), 1},
	} {
		r, err := Decode([]byte(`{"version":1,` + rest + `}`))
		testkit.Must(t, err)
		testkit.Equal(t, fmt.Sprint(rest, [2]int{int(r.Prospect(noon)), len(r.Listed(noon))}), fmt.Sprint(rest, want))
	}
	for _, damaged := range []string{`{`, `{"version":1,"state":"done"}`, `{"version":2,"state":"done"}`, `{"version":2,"state":"open","steps":[{"status":"odd"}]}`, `{"version":3}`} {
		_, err := Decode([]byte(damaged))
		testkit.Contains(t, fmt.Sprint(err), "damaged")
	}
}

func TestWriteOfAnOvertakenTryKeepsItsResult(t *testing.T) {
	stored := &Record{State: Open, Steps: []Step{{ID: "w", Kind: Write, Status: Unknown}}}
	for _, status := range []Status{Answered, Declined} {
		next := Yield(stored, &Try{Steps: []Step{{ID: "w", Kind: Write, Status: status}}})
		if s := next.Step("w"); s.Status != status || s.isOfInterest() {
			t.Errorf("a write that was %s is stored as %+v", status, s)
		}
	}
}

// The frozen replica's clock may be behind, so that it still believes in its lease.
func TestSettlementTakesTheLeaseOfAFrozenTry(t *testing.T) {
	frozen := newTry("payment:unknown")
	stored, _ := Advance(nil, frozen)
	stored, err := Settle(stored, "s0", Settlement{Time: noon.Add(time.Minute)})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Advance(stored, frozen); !errors.Is(err, ErrOvertaken) {
		t.Errorf("the frozen try's next write gives %v", err)
	}
}
