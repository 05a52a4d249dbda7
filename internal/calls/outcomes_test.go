package calls

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/memory"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var (
	carriedOut = calllog.Settlement{Verdict: calllog.Verdict{CarriedOut: true}}
	notCarried = calllog.Settlement{}
)

// doubtful is a call that ended in a fault because its one request timed out.
type doubtful struct {
	Request
	Late func(calllog.Answer)
	id   string
}

func (c *contract) doubt(t *testing.T) doubtful {
	d := doubtful{Request: newRequest()}
	c.call(t, d.Request, func(l *Log) (calllog.Exit, calllog.Reply) {
		d.id = l.NextID()
		Must(t, send(l))
		d.Late = l.lateAnswers()
		_, err := c.Settle(d.id, notCarried)
		Contains(t, fmt.Sprint(err), "still running")
		Equal(t, c.listed(t, d.id), "")
		return calllog.Crashed, calllog.Reply{Code: "Server", Reason: "unknown"}
	})
	Equal(t, c.listed(t, d.id), "unknown")
	return d
}

// listed gives an outcome's state, or "" if it is not on the list.
func (c *contract) listed(t *testing.T, id string) string {
	all, _, err := c.List("", 1000)
	Must(t, err)
	if at := slices.IndexFunc(all, func(o Outcome) bool { return o.ID == id }); at >= 0 {
		return all[at].State
	}
	return ""
}

func (c *contract) retry(t *testing.T, request Request) string { return c.call(t, request, pays) }

func (c *contract) rivalSettlements(t *testing.T) {
	for range 10 {
		d := c.doubt(t)
		var yes, no error
		together(func() { _, yes = c.Settle(d.id, carriedOut) }, func() { _, no = c.Settle(d.id, notCarried) })
		Equal(t, yes == nil, errors.Is(no, ErrDisputed))
		Equal(t, no == nil, errors.Is(yes, ErrDisputed))
		Equal(t, c.retry(t, d.Request), "told unknown")
		Equal(t, c.listed(t, d.id), "conflict")
		_, err := c.Settle(d.id, carriedOut)
		Equal(t, errors.Is(err, ErrDisputed), true)
		resolved := carriedOut
		resolved.Resolves = true
		_, err = c.Settle(d.id, resolved)
		Must(t, err)
		Equal(t, c.retry(t, d.Request), "resumed")
		Equal(t, c.listed(t, d.id), "")
	}
}

// However the three interleave, a second debit is either avoided or listed.
func (c *contract) settlementRace(t *testing.T) {
	for i := range 30 {
		d := c.doubt(t)
		var did [3]string
		together(
			func() { _, _ = c.Settle(d.id, notCarried); did[0] = c.retry(t, d.Request) },
			func() { did[1] = c.retry(t, d.Request) },
			func() { time.Sleep(time.Duration(i) * 200 * time.Microsecond); d.Late(granted) })
		did[2] = c.retry(t, d.Request)
		acted := slices.DeleteFunc(did[:], func(s string) bool { return s != "sent" && s != "resumed" })
		if len(acted) != 1 {
			t.Fatalf("the retries did %q", acted)
		}
		Equal(t, c.listed(t, d.id), map[string]string{"sent": "conflict", "resumed": ""}[acted[0]])
	}
}

func (c *contract) contradiction(t *testing.T) {
	settled := func(s calllog.Settlement) doubtful {
		d := c.doubt(t)
		_, err := c.Settle(d.id, s)
		Must(t, err)
		return d
	}
	d := settled(notCarried)
	d.Late(granted)
	Equal(t, c.listed(t, d.id), "answered")
	_, err := c.Settle(d.id, notCarried)
	Contains(t, fmt.Sprint(err), "the stored answer says otherwise")
	Equal(t, c.retry(t, d.Request), "resumed")

	d = settled(notCarried)
	Equal(t, c.call(t, d.Request, func(l *Log) (calllog.Exit, calllog.Reply) {
		d.Late(granted)
		return pays(l)
	}), "resumed")

	d = settled(carriedOut)
	Equal(t, c.retry(t, d.Request), "resumed")
	d.Late(calllog.Answer{ResultCode: 4012, Message: []byte("answer")})
	Equal(t, c.listed(t, d.id), "conflict")
	_, err = c.Settle(d.id, notCarried)
	Equal(t, fmt.Sprint(err, c.listed(t, d.id)), "<nil>")

	d = settled(carriedOut)
	d.Late(granted)
	Equal(t, c.listed(t, d.id), "")
	Contains(t, c.log.String(), "an answer contradicts a settlement")
}

func (c *contract) oneResumes(t *testing.T) {
	d := c.doubt(t)
	d.Late(granted)
	Contains(t, c.call(t, d.Request, func(l *Log) (calllog.Exit, calllog.Reply) {
		impatient := d.Request
		impatient.Timeout = 20 * time.Millisecond
		Equal(t, c.retry(t, impatient), ErrRunning.Error())
		_, err := l.Write(Write{Name: "another"}) // before the script has made the request again
		Equal(t, errors.Is(err, ErrStop), true)
		return calllog.Crashed, calllog.Reply{}
	}), ErrStuck.Error(), "Your payment was taken.")
	other := d.Request
	other.Fingerprint = "g"
	Equal(t, c.retry(t, other), ErrConflict.Error())
	Equal(t, fmt.Sprint(c.race(t, 10, d.Request, pays)), "map[resumed:1 told resumed:9]")
}

func (c *contract) stalledOwner(t *testing.T) {
	request := newRequest()
	request.Timeout = time.Millisecond
	finish := c.pause(t, request)
	fate, err := c.Find(request.User, request.Operation, request.Key)
	Must(t, err)
	id := fate.Outcomes[0].ID
	Eventually(t, "it is listed", func() bool { return c.listed(t, id) == "unknown" })
	request.Timeout = Patience
	Contains(t, c.retry(t, request), ErrUnknown.Error())
	Contains(t, c.log.String(), "replay key has an unknown outcome")
	_, err = c.Settle(id, notCarried)
	Must(t, err)
	Equal(t, c.retry(t, request), "sent")
	Equal(t, finish(), "told sent")
	Equal(t, c.listed(t, id), "conflict")
}

func (c *contract) pages(t *testing.T) {
	for range 7 {
		c.doubt(t)
	}
	all, next, err := c.List("", 1000)
	Equal(t, fmt.Sprint(next, err), "<nil>")
	var paged []Outcome
	for first := true; first || next != ""; first = false {
		var page []Outcome
		page, next, err = c.List(next, 3)
		Must(t, err)
		paged = append(paged, page...)
	}
	Equal(t, slices.EqualFunc(all, paged, func(a, b Outcome) bool { return a.ID == b.ID }), true)
	Equal(t, slices.IsSortedFunc(all, func(a, b Outcome) int { return a.Time.Compare(b.Time) }), true)
}

func TestKeyInDoubtOutlastsItsTTL(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newContract(t, store.Memory, 1<<20)
		d := c.doubt(t)
		time.Sleep(100 * time.Hour)
		Equal(t, c.retry(t, d.Request), "told unknown")
		c.Measure()
		Contains(t, Scrape(c.registry), `tollbridge_outcomes_open{store="Store"} 1`, `tollbridge_outcomes_oldest_age_seconds{store="Store"} 360000`)
		_, err := c.Settle(d.id, carriedOut)
		Must(t, err)
		time.Sleep(30 * 24 * time.Hour)
		Equal(t, c.retry(t, d.Request), "sent")
	})
}

func TestLostClaimIsLoggedCountedAndPutBack(t *testing.T) {
	c, request := newContract(t, store.Memory, 1<<20), newRequest()
	finish := c.pause(t, request)
	Equal(t, c.call(t, newRequest(), func(l *Log) (calllog.Exit, calllog.Reply) {
		pays(l)
		c.Store.Backend().(*memory.Backend).Clear()
		return pays(l)
	}), "not sent")
	Equal(t, finish(), "first")
	Equal(t, c.retry(t, request), "told first")
	Equal(t, Sum(Scrape(c.registry), "tollbridge_replay_lost_claims_total"), 2)
	Contains(t, c.log.String(), "replay claim lost")
}

func TestWaitingRepeatsReadTheStoreAtABoundedRate(t *testing.T) {
	for keys, most := range map[int]float64{1: 15, 200: maxLooks + 20} {
		synctest.Test(t, func(t *testing.T) {
			c := newContract(t, store.Memory, 1<<20)
			var repeats sync.WaitGroup
			var finishers []func() string
			for range keys {
				request := newRequest()
				finishers = append(finishers, c.pause(t, request))
				for range 200 / keys {
					repeats.Go(func() { Equal(t, c.retry(t, request), "told first") })
				}
			}
			reads := func() float64 {
				return Sum(Scrape(c.registry), `tollbridge_store_duration_seconds_count{action="read"`)
			}
			synctest.Wait()
			first := reads()
			time.Sleep(5 * time.Second)
			if perSecond := (reads() - first) / 5; perSecond > most {
				t.Errorf("%d keys: %v reads a second", keys, perSecond)
			}
			for _, finish := range finishers {
				finish()
			}
			repeats.Wait()
		})
	}
}

func TestOutcomeOfAnotherStepIsNotFound(t *testing.T) {
	c := newContract(t, store.Memory, 1<<20)
	_, err := c.Show(c.doubt(t).id + "0")
	Equal(t, err, ErrNotFound)
}

func TestRowSaysWhoSettledItsPayment(t *testing.T) {
	onFakeClock(t, func(t *testing.T, c *contract) {
		var id string
		c.call(t, newRequest(), func(l *Log) (calllog.Exit, calllog.Reply) {
			id = l.NextID()
			debits(l)
			return calllog.Crashed, calllog.Reply{Code: "Server"}
		})
		_, err := c.Settle(id, calllog.Settlement{Verdict: granted.Verdict, By: "support", Note: "seen in the OCS"})
		Must(t, err)
		rows, err := c.Store.Payments(store.PaymentFilter{Limit: 1})
		Must(t, err)
		Equal(t, rows[0].SettledBy+": "+rows[0].Note, "support: seen in the OCS")
	})
}

func TestWriteThatTheStoreRefusedIsTriedAgain(t *testing.T) {
	onFakeClock(t, func(t *testing.T, c *contract) {
		results := make(chan error, 3)
		results <- ErrUnavailable
		results <- ErrUnavailable
		results <- nil
		Equal(t, c.Persist(func() error { return <-results }), ErrUnavailable)
		time.Sleep(time.Minute)
		Equal(t, len(results), 0)
	})
}
