package replay

import (
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/journal"
	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestEveryStoreKeepsTheRule(t *testing.T) {
	for name, url := range map[string]func(*testing.T) string{
		"memory":   func(*testing.T) string { return store.Memory },
		"sqlite":   func(t *testing.T) string { return "sqlite:" + filepath.Join(t.TempDir(), "db") },
		"postgres": func(t *testing.T) string { return StartPostgres(t).URL },
		"redis":    func(t *testing.T) string { return "redis://" + StartRedis(t).Address },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newContract(t, url(t), 1<<20)
			t.Run("one of many runs, and all get its reply", c.oneRuns)
			t.Run("keys are scoped and arguments compared", c.scopeAndConflict)
			t.Run("release frees the key", c.release)
			t.Run("an owner that dies", c.deadOwner)
			t.Run("of two settlements one wins", c.rivalSettlements)
			t.Run("a settlement races a late answer and retries", c.settlementRace)
			t.Run("a late answer contradicts a settlement", c.contradiction)
			t.Run("a resume holds the key alone", c.oneResumes)
			t.Run("a stalled owner comes back", c.stalledOwner)
			t.Run("pages", c.pages)
		})
	}
}

type contract struct {
	*Guard
	Books
	log      Output
	registry *prometheus.Registry
}

func newContract(t *testing.T, url string, memoryBytes int) *contract {
	c := &contract{registry: prometheus.NewRegistry()}
	backend, err := store.Location{URL: url, MemoryBytes: memoryBytes}.Open(c.log.Logger())
	Must(t, err)
	book := NewBook(store.New("Store", backend, c.log.Logger(), c.registry), c.log.Logger(), c.registry)
	c.Guard, c.Books = NewGuard(Options{Book: book, TTL: time.Hour, Logger: c.log.Logger(), Registerer: c.registry}), Books{book}
	t.Cleanup(func() { Must(t, c.Close()) })
	return c
}

// sends has a claim make a request that is answered.
func sends(c *Claim, session string) error {
	entry, err := c.Sending(journal.Request{SessionID: session})
	if err == nil {
		entry.Answered(func() journal.Answer { return granted })
	}
	return err
}

func finish(t *testing.T, c *Claim, body string) { Equal(t, c.Finish(Reply{Body: body}), nil) }

func (r *Reply) text() string {
	if r == nil {
		return ""
	}
	return r.Body + r.Reason
}

func newRequest() Request {
	return Request{User: "shop", Operation: "Charge", Key: rand.Text(), Fingerprint: "f", ID: "id", Timeout: Patience}
}

func (c *contract) claim(t *testing.T, request Request) *Claim {
	t.Helper()
	claim, _, err := c.Begin(t.Context(), request)
	if claim == nil {
		t.Fatalf("no claim: %v", err)
	}
	return claim
}

func (c *contract) refusal(t *testing.T, request Request) error {
	_, _, err := c.Begin(t.Context(), request)
	return err
}

func (c *contract) oneRuns(t *testing.T) {
	for range 10 {
		request := newRequest()
		var runs atomic.Int32
		var callers sync.WaitGroup
		for range 20 {
			callers.Go(func() {
				claim, reply, err := c.Begin(t.Context(), request)
				if claim == nil {
					Equal(t, fmt.Sprint(reply.text(), err), `"reply"<nil>`)
					return
				}
				runs.Add(1)
				Equal(t, sends(claim, "s;1"), nil)
				finish(t, claim, `"reply"`)
			})
		}
		callers.Wait()
		Equal(t, runs.Load(), 1)
	}
	Lacks(t, c.log.String(), "unknown outcome")
}

func (c *contract) scopeAndConflict(t *testing.T) {
	request := newRequest()
	c.claim(t, request)
	for _, change := range []func(*Request){
		func(r *Request) { r.User = "other" }, func(r *Request) { r.Operation = "Refund" },
		func(r *Request) { r.User, r.Operation = "sho", "pCharge" },
	} {
		other := request
		change(&other)
		c.claim(t, other)
	}
	request.Timeout = 20 * time.Millisecond
	Equal(t, c.refusal(t, request), ErrRunning)
	request.Fingerprint = "g"
	Equal(t, c.refusal(t, request), ErrConflict)
}

func (c *contract) release(t *testing.T) {
	request := newRequest()
	first := c.claim(t, request)
	entry, err := first.Sending(journal.Request{SessionID: "s;2"})
	Must(t, err)
	entry.NotCarriedOut()
	released := make(chan struct{})
	time.AfterFunc(20*time.Millisecond, func() { first.Release(); close(released) })
	finish(t, c.claim(t, request), `2`)
	<-released
	first.Release() // no longer its key
	_, reply, _ := c.Begin(t.Context(), request)
	Equal(t, reply.text(), "2")
}

func (c *contract) deadOwner(t *testing.T) {
	idle, sent := newRequest(), newRequest()
	idle.Timeout, sent.Timeout = time.Millisecond, time.Millisecond
	stalled := c.claim(t, idle)
	Must(t, sends(c.claim(t, sent), "s;3"))
	idle.Timeout, sent.Timeout = Patience, Patience

	c.claim(t, idle)
	Equal(t, sends(stalled, "s;4"), errExpired) // had it only been stalled, it could not send now

	for range 2 {
		Equal(t, c.refusal(t, sent), ErrUnknown)
	}
	Contains(t, c.log.String(), "session_id=s;3")
	Equal(t, Sum(Scrape(c.registry), "tollbridge_replay_unknown_total"), 2)
}

func TestMemoryStoreRefusesRatherThanForgets(t *testing.T) {
	c, oldest := newContract(t, store.Memory, 4000), newRequest()
	finish(t, c.claim(t, oldest), `1`)
	last := c.claim(t, newRequest())
	var err error
	for i := 0; err == nil && i < 100; i++ {
		err = c.refusal(t, newRequest())
	}
	Equal(t, errors.Is(err, ErrUnavailable) && strings.Contains(err.Error(), "store is full"), true)
	finish(t, last, `"`+strings.Repeat("x", 9000)+`"`)
	for request, size := range map[*Request]int{&oldest: 1, &last.request: 9002} {
		_, reply, _ := c.Begin(t.Context(), *request)
		Equal(t, len(reply.text()), size)
	}
}

func TestMemoryStoreHasRoomAgainAfterExpiry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newContract(t, store.Memory, 1)
		finish(t, c.claim(t, newRequest()), `1`)
		time.Sleep(time.Hour - time.Second)
		Contains(t, fmt.Sprint(c.refusal(t, newRequest())), "store is full")
		time.Sleep(time.Second)
		c.claim(t, newRequest())
	})
}

func TestResultIsStoredOnceRedisIsBack(t *testing.T) {
	server := StartRedis(t, "--appendonly", "yes", "--appendfsync", "always")
	c, request := newContract(t, "redis://"+server.Address, 0), newRequest()
	claim, unsent := c.claim(t, request), c.claim(t, newRequest())
	Must(t, sends(claim, "s;1"))
	server.Kill()
	Equal(t, errors.Is(sends(unsent, "s;2"), ErrUnavailable), true)
	Equal(t, errors.Is(c.refusal(t, newRequest()), ErrUnavailable), true)
	finish(t, claim, `1`)
	server.Restart(t)
	Eventually(t, "a repeat gets the reply", func() bool {
		again, reply, _ := c.Begin(t.Context(), request)
		Equal(t, again, nil)
		return reply.text() == "1"
	})
}
