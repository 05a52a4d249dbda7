package replay

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var (
	granted    = journal.Answer{Verdict: journal.Verdict{CarriedOut: true}, ResultCode: 2001, Message: []byte("answer")}
	carriedOut = Settlement{Verdict: journal.Verdict{CarriedOut: true}}
	notCarried = Settlement{}
)

// doubtful is a call that ended in a fault because its one request timed out.
type doubtful struct {
	Request
	journal.Entry
	id string
}

func (c *contract) doubt(t *testing.T) doubtful {
	request := newRequest()
	claim := c.claim(t, request)
	entry, err := claim.Sending(journal.Request{SessionID: request.Key})
	Must(t, err)
	d := doubtful{request, entry, outcomeID(claim.key, claim.sendID(0))}
	_, err = c.Settle(d.id, notCarried)
	Contains(t, fmt.Sprint(err), "still running")
	Equal(t, c.listed(t, d.id), "")
	entry.Unknown("timeout", nil)
	Must(t, claim.Finish(Reply{Code: "Server", Reason: "unknown"}))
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

// retry does what a gateway would, and says what that was.
func (c *contract) retry(t *testing.T, request Request) string {
	claim, reply, err := c.Begin(t.Context(), request)
	if claim == nil {
		return fmt.Sprint("told ", reply.text(), " ", err)
	}
	did := "resumed"
	if claim.Resumed() != nil {
		claim.Given()
	} else {
		did, err = "sent", sends(claim, "again")
	}
	if err != nil || claim.Finish(Reply{Body: did}) != nil {
		claim.Release()
		return "stopped"
	}
	return did
}

func together(jobs ...func()) {
	var group sync.WaitGroup
	for _, job := range jobs {
		group.Go(job)
	}
	group.Wait()
}

func (c *contract) rivalSettlements(t *testing.T) {
	for range 10 {
		d := c.doubt(t)
		var yes, no error
		together(func() { _, yes = c.Settle(d.id, carriedOut) }, func() { _, no = c.Settle(d.id, notCarried) })
		Equal(t, yes == nil, errors.Is(no, ErrRefused))
		Equal(t, no == nil, errors.Is(yes, ErrRefused))
		Equal(t, c.retry(t, d.Request), map[bool]string{true: "resumed", false: "sent"}[yes == nil])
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
	settled := func(s Settlement) doubtful {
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
	claim := c.claim(t, d.Request)
	d.Late(granted)
	Equal(t, sends(claim, "again"), errOutdated)
	claim.Release()
	Equal(t, c.retry(t, d.Request), "resumed")

	d = settled(carriedOut)
	Equal(t, c.retry(t, d.Request), "resumed")
	d.Late(journal.Answer{ResultCode: 4012, Message: []byte("answer")})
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
	claim, impatient := c.claim(t, d.Request), d.Request
	impatient.Timeout = 20 * time.Millisecond
	Equal(t, c.refusal(t, impatient), ErrRunning)
	Equal(t, claim.Effect(), journal.ErrStop) // before the script has made the request again
	claim.Release()
	other := d.Request
	other.Fingerprint = "g"
	Equal(t, c.refusal(t, other), ErrConflict)

	var resumed atomic.Int32
	together(slices.Repeat([]func(){func() {
		if did := c.retry(t, d.Request); did == "resumed" {
			resumed.Add(1)
		} else {
			Equal(t, did, "told resumed <nil>")
		}
	}}, 10)...)
	Equal(t, resumed.Load(), 1)
}

func (c *contract) stalledOwner(t *testing.T) {
	request := newRequest()
	request.Timeout = time.Millisecond
	stalled := c.claim(t, request)
	Must(t, sends(stalled, "s"))
	id := outcomeID(stalled.key, stalled.sendID(0))
	Eventually(t, "it is listed", func() bool { return c.listed(t, id) == "unknown" })
	_, err := c.Settle(id, notCarried)
	Must(t, err)
	request.Timeout = Patience
	Equal(t, c.retry(t, request), "sent")
	finish(t, stalled, "first")
	Equal(t, c.listed(t, id), "conflict")
	Equal(t, c.retry(t, request), "told sent <nil>")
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

func TestKeyInDoubtOutlastsItsTTLOnlyWhereItIsKeptOpen(t *testing.T) {
	for keep, want := range map[bool]string{true: "told unknown <nil>", false: "sent"} {
		synctest.Test(t, func(t *testing.T) {
			c := newContract(t, store.Memory, 1<<20)
			c.Books[0].KeepOpen = keep
			d := c.doubt(t)
			time.Sleep(100 * time.Hour)
			if Equal(t, c.retry(t, d.Request), want); keep {
				c.Books[0].Measure()
				Contains(t, Scrape(c.registry), `tollbridge_outcomes_open{store="Store"} 1`, `tollbridge_outcomes_oldest_age_seconds{store="Store"} 360000`)
				_, err := c.Settle(d.id, carriedOut)
				Must(t, err)
				time.Sleep(time.Hour)
				Equal(t, c.retry(t, d.Request), "sent")
			}
		})
	}
}

func TestLostClaimIsLoggedCountedAndPutBack(t *testing.T) {
	server := StartRedis(t)
	c, request := newContract(t, "redis://"+server.Address, 0), newRequest()
	sent, unsent := c.claim(t, request), c.claim(t, newRequest())
	Must(t, sends(sent, "s"))
	server.CLI(t, "FLUSHALL")
	Equal(t, sends(unsent, "s"), errLost)
	finish(t, sent, "receipt")
	Equal(t, c.retry(t, request), "told receipt <nil>")
	Equal(t, Sum(Scrape(c.registry), "tollbridge_replay_lost_claims_total"), 2)
	Contains(t, c.log.String(), "replay claim lost")
}

func TestWaitingRepeatsReadTheStoreAtABoundedRate(t *testing.T) {
	for keys, most := range map[int]float64{1: 15, 200: maxLooks + 20} {
		synctest.Test(t, func(t *testing.T) {
			c := newContract(t, store.Memory, 1<<20)
			var repeats sync.WaitGroup
			var claims []*Claim
			for range keys {
				request := newRequest()
				claims = append(claims, c.claim(t, request))
				for range 200 / keys {
					repeats.Go(func() { Equal(t, c.retry(t, request), "told done <nil>") })
				}
			}
			time.Sleep(5 * time.Second)
			if perSecond := Sum(Scrape(c.registry), `tollbridge_store_duration_seconds_count{action="read"`) / 5; perSecond > most {
				t.Errorf("%d keys: %v reads a second", keys, perSecond)
			}
			for _, claim := range claims {
				finish(t, claim, "done")
			}
			repeats.Wait()
		})
	}
}
