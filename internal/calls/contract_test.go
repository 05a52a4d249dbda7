package calls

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

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func TestEveryStoreKeepsTheRule(t *testing.T) {
	for name, url := range map[string]func(*testing.T) string{
		"memory":   func(*testing.T) string { return store.Memory },
		"sqlite":   func(t *testing.T) string { return "sqlite:" + filepath.Join(t.TempDir(), "db") },
		"postgres": func(t *testing.T) string { return StartPostgres(t).URL },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newContract(t, url(t), 1<<20)
			t.Run("one of many runs, and all get its reply", c.oneRuns)
			t.Run("keys are scoped and arguments compared", c.scopeAndConflict)
			t.Run("a fault with nothing carried out frees the key", c.freeing)
			t.Run("racing writes each count once", c.racingWrites)
			t.Run("two settlements that disagree hold the key", c.rivalSettlements)
			t.Run("a settlement races a late answer and retries", c.settlementRace)
			t.Run("a late answer contradicts a settlement", c.contradiction)
			t.Run("a resume holds the key alone", c.oneResumes)
			t.Run("a stalled owner comes back", c.stalledOwner)
			t.Run("pages", c.pages)
		})
	}
}

type contract struct {
	*Records
	guard    *Guard
	log      Output
	registry *prometheus.Registry
}

func newContract(t *testing.T, url string, memoryBytes int) *contract {
	backend, err := backends.Open(store.Location{URL: url, MemoryBytes: memoryBytes})
	Must(t, err)
	return contractOn(t, backend)
}

func contractOn(t *testing.T, backend store.Backend) *contract {
	c := &contract{registry: prometheus.NewRegistry()}
	records := NewRecords(store.New("Store", backend, c.log.Logger(), c.registry), c.log.Logger(), c.registry)
	c.guard, c.Records = NewGuard(Options{Calls: records, TTL: time.Hour, Logger: c.log.Logger(), Registerer: c.registry}), records
	t.Cleanup(func() { Must(t, c.Close()) })
	return c
}

var granted = calllog.Answer{Verdict: calllog.Verdict{CarriedOut: true}, ResultCode: 2001, Message: []byte("answer")}

// takeStep takes a step that gets this answer. With nil it stays in doubt.
func takeStep(l *Log, step calllog.Step, answer *calllog.Answer) (isReplayed bool, _ error) {
	err := l.Do(&Outgoing{
		Step: step, MustBeStored: step.Kind == calllog.Payment, Enter: func() error { return nil },
		Replay: func(*calllog.Step) error {
			isReplayed = true
			return nil
		},
		Send: func(s *calllog.Step, _ func(calllog.Answer)) {
			if answer != nil {
				s.Conclude(true, answer)
			}
		},
	})
	return isReplayed, err
}

var payment = calllog.Step{Kind: calllog.Payment, SessionID: "s"}

func send(l *Log) error {
	_, err := takeStep(l, payment, nil)
	return err
}

// pays is a script that makes one payment, and says how.
func pays(l *Log) (calllog.Exit, calllog.Reply) { return paysBy(l, payment) }

func paysBy(l *Log, step calllog.Step) (calllog.Exit, calllog.Reply) {
	switch isReplayed, err := takeStep(l, step, &granted); {
	case err != nil:
		return calllog.Crashed, calllog.Reply{Code: "Server", Reason: "not sent"}
	case isReplayed:
		return calllog.Returned, calllog.Reply{Body: "resumed"}
	}
	return calllog.Returned, calllog.Reply{Body: "sent"}
}

func returns(body string) Script {
	return func(*Log) (calllog.Exit, calllog.Reply) { return calllog.Returned, calllog.Reply{Body: body} }
}

func newRequest() Request {
	return Request{User: "shop", Operation: "Charge", Key: rand.Text(), Fingerprint: "f", Timeout: Patience}
}

// call gives the reply's text, after "told" if it is a repeat, or else the error's.
func (c *contract) call(t *testing.T, request Request, script Script) string {
	request.ID = rand.Text()
	result, err := c.guard.Run(t.Context(), &request, script)
	switch {
	case err != nil:
		return err.Error()
	case result.Source == Replayed:
		return "told " + result.Body + result.Reason
	}
	return result.Body + result.Reason
}

// pause starts a call that waits after its payment. finish lets it go on, and gives what its caller got.
func (c *contract) pause(t *testing.T, request Request) (finish func() string) {
	paid, goOn, told := make(chan struct{}), make(chan struct{}), make(chan string, 1)
	go func() {
		told <- c.call(t, request, func(l *Log) (calllog.Exit, calllog.Reply) {
			exit, _ := pays(l)
			close(paid)
			<-goOn
			return exit, calllog.Reply{Body: "first"}
		})
	}()
	<-paid
	return func() string {
		close(goOn)
		return <-told
	}
}

func together(jobs ...func()) {
	var group sync.WaitGroup
	for _, job := range jobs {
		group.Go(job)
	}
	group.Wait()
}

func (c *contract) race(t *testing.T, callers int, request Request, script Script) (told map[string]int) {
	var mu sync.Mutex
	var group sync.WaitGroup
	told = map[string]int{}
	for range callers {
		group.Go(func() {
			got := c.call(t, request, script)
			mu.Lock()
			defer mu.Unlock()
			told[got]++
		})
	}
	group.Wait()
	return told
}

func (c *contract) oneRuns(t *testing.T) {
	for range 10 {
		var sent atomic.Int32
		told := c.race(t, 20, newRequest(), func(l *Log) (calllog.Exit, calllog.Reply) {
			exit, reply := pays(l)
			if exit == calllog.Returned {
				sent.Add(1)
			}
			return exit, reply
		})
		Equal(t, fmt.Sprint(told, sent.Load()), "map[sent:1 told sent:19] 1")
	}
	Lacks(t, c.log.String(), "unknown outcome")
}

func (c *contract) scopeAndConflict(t *testing.T) {
	request := newRequest()
	defer c.pause(t, request)()
	for _, change := range []func(*Request){
		func(r *Request) { r.User = "other" }, func(r *Request) { r.Operation = "Refund" },
		func(r *Request) { r.User, r.Operation = "sho", "pCharge" },
	} {
		other := request
		change(&other)
		Equal(t, c.call(t, other, pays), "sent")
	}
	request.Timeout = 20 * time.Millisecond
	Equal(t, c.call(t, request, pays), ErrRunning.Error())
	request.Fingerprint = "g"
	Equal(t, c.call(t, request, pays), ErrConflict.Error())
}

func (c *contract) freeing(t *testing.T) {
	request := newRequest()
	Equal(t, c.call(t, request, func(l *Log) (calllog.Exit, calllog.Reply) {
		Must(t, send(l))
		l.last().Conclude(false, nil)
		return calllog.Crashed, calllog.Reply{Code: "Server", Reason: "busy"}
	}), "busy")
	request.Fingerprint = "g"
	Equal(t, c.call(t, request, pays), "sent")

	// A fault that wrote nothing gives way to a try that has paid meanwhile.
	request = newRequest()
	Equal(t, c.call(t, request, func(*Log) (calllog.Exit, calllog.Reply) {
		Equal(t, c.call(t, request, pays), "sent")
		return calllog.Crashed, calllog.Reply{Code: "Server", Reason: "nothing was sent"}
	}), "told sent")
}

func (c *contract) racingWrites(t *testing.T) {
	key, s := store.State.Key(rand.Text()), c.Store
	counts := func(l *Log) (calllog.Exit, calllog.Reply) {
		_, err := l.Write(Write{Store: s, Key: key, Deadline: time.Now().Add(Patience), Name: "count", Plan: func(old []byte) (store.Change, []byte, error) {
			return store.Change{New: []byte(string(old) + rand.Text()[:4])}, nil, nil
		}})
		return calllog.Returned, calllog.Reply{Body: fmt.Sprint(err)}
	}
	var keys sync.WaitGroup
	for range 5 {
		keys.Go(func() { Equal(t, fmt.Sprint(c.race(t, 3, newRequest(), counts)), "map[<nil>:1 told <nil>:2]") })
	}
	keys.Wait()
	value, err := s.Get(key)
	Equal(t, fmt.Sprint(len(value)/4, err), "5 <nil>")
}

func TestMemoryStoreRefusesRatherThanForgets(t *testing.T) {
	c, oldest, last := newContract(t, store.Memory, 4000), newRequest(), newRequest()
	c.call(t, oldest, returns("1"))
	c.call(t, last, func(l *Log) (calllog.Exit, calllog.Reply) {
		pays(l)
		told := ""
		for i := 0; i < 100 && !strings.Contains(told, "store is full"); i++ {
			told = c.call(t, newRequest(), pays)
		}
		Contains(t, told, ErrUnavailable.Error(), "store is full")
		return calllog.Returned, calllog.Reply{Body: strings.Repeat("x", 9000)}
	})
	Equal(t, c.call(t, oldest, pays), "told 1")
	Equal(t, c.call(t, last, pays), "told "+strings.Repeat("x", 9000))
}

func TestMemoryStoreHasRoomAgainAfterExpiry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newContract(t, store.Memory, 1)
		c.call(t, newRequest(), returns("1"))
		time.Sleep(time.Hour - time.Second)
		Contains(t, c.call(t, newRequest(), pays), "store is full")
		time.Sleep(time.Second)
		Equal(t, c.call(t, newRequest(), pays), "sent")
	})
}

func TestResultIsStoredOnceTheStoreIsBack(t *testing.T) {
	server := StartPostgres(t)
	c, request := newContract(t, server.URL, 0), newRequest()
	finish := c.pause(t, request)
	Contains(t, c.call(t, newRequest(), func(l *Log) (calllog.Exit, calllog.Reply) {
		server.Crash(t)
		Equal(t, errors.Is(send(l), ErrStop), true)
		return calllog.Crashed, calllog.Reply{}
	}), ErrUnavailable.Error())
	Contains(t, c.call(t, newRequest(), pays), ErrUnavailable.Error())
	Equal(t, finish(), "first")
	server.Restart(t)
	Eventually(t, "a repeat gets the reply", func() bool { return c.call(t, request, pays) == "told first" })
}
