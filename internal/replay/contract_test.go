package replay

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func openRedis(t *testing.T, url, dir string) Store {
	t.Helper()
	store, err := NewRedis(url, dir, new(Output).Logger())
	Must(t, err)
	return store
}

func overTLS(t *testing.T) Store {
	authority, port := NewAuthority(t), FreePort(t)
	identity := authority.Issue(t, "redis")
	dir := Files{"ca": authority.PEM, "cert": identity.Cert, "key": identity.Key}.Write(t, t.TempDir())
	StartRedis(t, "--port", "0", "--tls-port", port, "--requirepass", "p@ss",
		"--tls-ca-cert-file", dir+"/ca", "--tls-cert-file", dir+"/cert", "--tls-key-file", dir+"/key")
	_, err := openRedis(t, "rediss://:p%40ss@127.0.0.1:"+port, dir).Claim(t.Context(), "k", "o", nil, time.Second)
	Contains(t, fmt.Sprint(err), "unknown authority")
	return openRedis(t, "rediss://:p%40ss@127.0.0.1:"+port+"/2?ca_file=ca&cert_file=cert&key_file=key", dir)
}

func throughSentinel(t *testing.T) Store {
	master, port := StartRedis(t, "--requirepass", "pw"), FreePort(t)
	dir := Files{"sentinel.conf": fmt.Sprintf("bind 127.0.0.1\nport %s\nsentinel monitor main 127.0.0.1 %s 1\nsentinel auth-pass main pw\n", port, master.Port)}.Write(t, t.TempDir())
	Start(t, exec.Command("redis-server", filepath.Join(dir, "sentinel.conf"), "--sentinel")).Await(t, "+monitor")
	return openRedis(t, "redis+sentinel://127.0.0.1:"+port+"?master_name=main&password=pw", "")
}

func inCluster(t *testing.T) Store {
	var nodes []*Redis
	create := []string{"--cluster-yes", "--cluster", "create"}
	for range 3 {
		node := StartRedis(t, "--cluster-enabled", "yes", "--cluster-port", FreePort(t))
		nodes, create = append(nodes, node), append(create, node.Address)
	}
	Run(t, "", Need(t, "redis-cli"), create...)
	for _, node := range nodes {
		node.Await(t, "Cluster state changed: ok")
	}
	return openRedis(t, "valkey+cluster://"+nodes[0].Address, "")
}

func TestEveryStoreKeepsTheContract(t *testing.T) {
	for name, open := range map[string]func(*testing.T) Store{
		"memory":   func(*testing.T) Store { return NewMemory(1 << 20) },
		"redis":    func(t *testing.T) Store { return openRedis(t, "redis://"+StartRedis(t).Address, "") },
		"tls":      overTLS,
		"sentinel": throughSentinel,
		"cluster":  inCluster,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := newContract(t, open(t))
			t.Run("one of many runs, and all get its reply", c.oneRuns)
			t.Run("keys are scoped and arguments compared", c.scopeAndConflict)
			t.Run("release frees the key", c.release)
			t.Run("an owner that dies", c.deadOwner)
			t.Run("records expire", c.expiry)
		})
	}
}

type contract struct {
	*Guard
	log      Output
	registry *prometheus.Registry
}

func newContract(t *testing.T, store Store) *contract {
	c := &contract{registry: prometheus.NewRegistry()}
	c.Guard = NewGuard(Options{Store: store, TTL: time.Hour, Logger: c.log.Logger(), Registerer: c.registry})
	t.Cleanup(func() { Must(t, c.Close()) })
	return c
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
					Equal(t, fmt.Sprint(string(reply), err), `"reply"<nil>`)
					return
				}
				runs.Add(1)
				Equal(t, claim.Sending("s;1"), nil)
				claim.Finish(json.RawMessage(`"reply"`), nil)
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
	Must(t, first.Sending("s;2"))
	time.AfterFunc(20*time.Millisecond, first.Release)
	c.claim(t, request).Finish(json.RawMessage(`2`), nil)
	first.Release() // no longer its key
	_, reply, _ := c.Begin(t.Context(), request)
	Equal(t, string(reply), "2")
}

func (c *contract) deadOwner(t *testing.T) {
	idle, sent := newRequest(), newRequest()
	idle.Timeout, sent.Timeout = time.Millisecond, time.Millisecond
	stalled := c.claim(t, idle)
	Must(t, c.claim(t, sent).Sending("s;3"))
	idle.Timeout, sent.Timeout = Patience, Patience

	c.claim(t, idle)
	Equal(t, stalled.Sending("s;4"), errExpired) // had it only been stalled, it could not send now

	for range 2 {
		Equal(t, c.refusal(t, sent), ErrUnknown)
	}
	Contains(t, c.log.String(), "session_id=s;3")
	Equal(t, Sum(Scrape(c.registry), "tollbridge_replay_unknown_total"), 2)
}

func (c *contract) expiry(t *testing.T) {
	store, key := c.options.Store, rand.Text()
	claim := func(owner string) string {
		existing, err := store.Claim(t.Context(), key, owner, []byte(owner), time.Hour)
		Must(t, err)
		return string(existing)
	}
	Equal(t, claim("a")+claim("a")+claim("b"), "a")
	owned, err := store.Update(t.Context(), key, "a", []byte("short"), 50*time.Millisecond)
	Equal(t, owned && err == nil, true)
	Eventually(t, "the record expires", func() bool { return claim("b") == "" })
}

func TestMemoryStoreRefusesRatherThanForgets(t *testing.T) {
	c, oldest := newContract(t, NewMemory(4000)), newRequest()
	c.claim(t, oldest).Finish(json.RawMessage(`1`), nil)
	last := c.claim(t, newRequest())
	var err error
	for i := 0; err == nil && i < 100; i++ {
		err = c.refusal(t, newRequest())
	}
	Equal(t, errors.Is(err, ErrUnavailable) && errors.Is(err, errFull), true)
	last.Finish(json.RawMessage(`"`+strings.Repeat("x", 9000)+`"`), nil)
	for request, size := range map[Request]int{oldest: 1, last.request: 9002} {
		_, reply, _ := c.Begin(t.Context(), request)
		Equal(t, len(reply), size)
	}
}

func TestMemoryStoreHasRoomAgainAfterExpiry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newContract(t, NewMemory(1))
		c.claim(t, newRequest()).Finish(json.RawMessage(`1`), nil)
		time.Sleep(time.Hour - time.Second)
		Equal(t, errors.Is(c.refusal(t, newRequest()), errFull), true)
		time.Sleep(time.Second)
		c.claim(t, newRequest())
	})
}

func TestResultIsStoredOnceRedisIsBack(t *testing.T) {
	server := StartRedis(t, "--appendonly", "yes", "--appendfsync", "always")
	c, request := newContract(t, openRedis(t, "redis://"+server.Address, "")), newRequest()
	claim, unsent := c.claim(t, request), c.claim(t, newRequest())
	Must(t, claim.Sending("s;1"))
	server.Kill()
	Equal(t, errors.Is(unsent.Sending("s;2"), ErrUnavailable), true)
	Equal(t, errors.Is(c.refusal(t, newRequest()), ErrUnavailable), true)
	claim.Finish(json.RawMessage(`1`), nil)
	server.Restart(t)
	Eventually(t, "a repeat gets the reply", func() bool {
		again, reply, _ := c.Begin(t.Context(), request)
		Equal(t, again, nil)
		return string(reply) == "1"
	})
}

func TestBadURLsAreNamedWithoutTheirPassword(t *testing.T) {
	for url, want := range map[string]string{
		"memcached://:hunter2@h":              `expected "memory"`,
		"Memory":                              `expected "memory"`,
		"redis://:hunter2/@h":                 "percent-encode",
		"redis+ring://:hunter2@h":             "neither sentinel nor cluster",
		"redis+sentinel://:hunter2@h":         "master_name",
		"redis://:hunter2@h?ca_file=x":        "need the scheme rediss",
		"rediss://:hunter2@h?ca_file=missing": "missing",
		"redis://:hunter2@h?colour=1":         "colour",
	} {
		_, err := NewRedis(url, t.TempDir(), nil)
		Contains(t, fmt.Sprint(err), want)
		Lacks(t, fmt.Sprint(err), "hunter2")
	}
}
