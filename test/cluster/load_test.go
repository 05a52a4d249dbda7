//go:build cluster

package cluster

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const callers = 8

// load is steady keyed charges. Each is sent twice, as a careful partner's retry would be.
type load struct {
	site   *site
	client Client
	stop   func()

	mu       sync.Mutex
	receipts map[string]string // the Session-Id that each reference's caller was told
	failed   []string          // references, once for each failed request
	requests int
	failure  Response // the last one
}

func (s *site) startLoad(t *testing.T) *load {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	l := &load{site: s, client: s.client(t), receipts: map[string]string{}}
	l.stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(l.stop)
	Eventually(t, "the Service leads to a pod", func() bool { return l.client.Get(l.client.URL+"?wsdl").Status == http.StatusOK })
	var next atomic.Int64
	for range callers {
		running.Go(func() {
			for ctx.Err() == nil {
				reference := fmt.Sprint("r", next.Add(1))
				l.charge(t, reference)
				l.charge(t, reference)
				time.Sleep(50 * time.Millisecond)
			}
		})
	}
	return l
}

func (l *load) charge(t *testing.T, reference string) {
	response := l.client.Call("ChargeAmount", Payment(subscriber, "0.01", reference))
	l.mu.Lock()
	defer l.mu.Unlock()
	l.requests++
	if response.Status != http.StatusOK {
		l.failed = append(l.failed, reference)
		l.failure = response
		return
	}
	session := response.Text("sessionId")
	if earlier := l.receipts[reference]; earlier != "" && earlier != session {
		t.Errorf("%s got two receipts: %s and %s", reference, earlier, session)
	}
	l.receipts[reference] = session
}

func (l *load) counts() (requests, failed int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.requests, len(l.failed)
}

// measure runs a step under the load, and returns how many requests failed meanwhile.
func (l *load) measure(t *testing.T, name string, step func()) int {
	start := time.Now()
	requestsBefore, failedBefore := l.counts()
	step()
	requestsAtEnd, _ := l.counts()
	Eventually(t, "calls go on", func() bool {
		requests, _ := l.counts()
		return requests > requestsAtEnd+20*callers
	})
	requests, failed := l.counts()
	t.Logf("%-36s %4.0f s %6d requests %4d failed", name, time.Since(start).Seconds(), requests-requestsBefore, failed-failedBefore)
	return failed - failedBefore
}

// unnoticed runs a step in which no request may fail.
func (l *load) unnoticed(t *testing.T, name string, step func()) {
	if l.measure(t, name, step) > 0 {
		l.mu.Lock()
		defer l.mu.Unlock()
		t.Errorf("%s: requests failed, the last with %d %s", name, l.failure.Status, l.failure.Body)
	}
}

// reconcile ends the load. Each debit must be the only one of its reference, and told to its caller or listed for the operator.
func (l *load) reconcile(t *testing.T) {
	l.stop()
	for _, reference := range l.failed {
		l.charge(t, reference)
	}
	list := l.client.Get(l.site.adminURL(t)+"api/outcomes", Basic("test:pw")...).Want(t, http.StatusOK).Body
	debited := map[string]string{}
	listed := 0
	for _, entry := range Ledger(t, l.site.ledger.String()) {
		if debited[entry.Reference] != "" {
			t.Errorf("%s was debited twice", entry.Reference)
		}
		debited[entry.Reference] = entry.SessionID
		if l.receipts[entry.Reference] == "" {
			Contains(t, list, entry.SessionID)
			listed++
		}
	}
	for reference, session := range l.receipts {
		Equal(t, debited[reference], session)
	}
	t.Logf("%d debits: %d told, %d listed", len(debited), len(l.receipts), listed)
}
