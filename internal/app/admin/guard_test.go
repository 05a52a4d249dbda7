package admin

import (
	"fmt"
	"hash/maphash"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/crypto/bcrypt"

	"github.com/tollbridge/tollbridge/internal/secrets/password"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// guarded is the guard before a handler that answers with the name that a settlement would keep. It uses no socket.
type guarded struct {
	handler  http.Handler
	log      Output
	registry *prometheus.Registry
}

func newGuarded(t *testing.T) *guarded {
	hash, err := bcrypt.GenerateFromPassword([]byte("a"), bcrypt.MinCost)
	Must(t, err)
	g := &guarded{registry: prometheus.NewRegistry()}
	s := NewServer(Options{Calls: noRecords(), Gatherer: g.registry, Registerer: g.registry, Logger: g.log.Logger(), Password: "shared"})
	s.SetOperators([]Operator{{"anna", password.Source{Hash: string(hash)}, true}, {"vic", password.Source{Plain: "v"}, false}})
	s.brake.seed = seedThatSeparates("127.0.0.1 anna", "127.0.0.1 vic", "127.0.0.1 ", "127.0.0.2 anna")
	g.handler = s.guard(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, operatorOf(r)) }))
	return g
}

// seedThatSeparates keeps senders from sharing a lane by chance.
func seedThatSeparates(senders ...string) maphash.Seed {
	for {
		seed, lanes := maphash.MakeSeed(), map[uint64]bool{}
		for _, sender := range senders {
			lanes[maphash.String(seed, sender)%laneCount] = true
		}
		if len(lanes) == len(senders) {
			return seed
		}
	}
}

func (g *guarded) ask(method, from, name, given, cookie string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(method, "/", nil), httptest.NewRecorder()
	request.RemoteAddr = from + ":1"
	request.SetBasicAuth(name, given)
	request.Header.Set("Cookie", cookie)
	g.handler.ServeHTTP(response, request)
	return response
}

func TestRolesAndRecordedNames(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGuarded(t)
		for _, c := range [][4]string{
			{"POST", "anna", "a", "200 anna."},
			{"GET", "vic", "v", "200 vic."},
			{"POST", "vic", "v", "403 Nothing was changed"},
			{"DELETE", "vic", "v", "403"},
			{"GET", "anna", "v", "401"},
			{"GET", "typed-password", "a", "401"},
			{"POST", "anna", "shared", "200 anna (unverified) at 127.0.0.1:1."},
			{"POST", "x\ny", "shared", "200 x\uFFFDy (unverified) at"},
			{"POST", "", "shared", "200 (unverified) at"},
		} {
			response := g.ask(c[0], "127.0.0.1", c[1], c[2], "")
			Contains(t, fmt.Sprintf("%d %s.", response.Code, response.Body), c[3])
		}
		Contains(t, g.log.String(), "reason=wrong_password operator=anna remote=127.0.0.1:1", "reason=viewer operator=vic")
		Lacks(t, g.log.String(), "typed-password")
	})
}

func TestWrongPasswordsAreSlowedAndLockNobodyElseOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, start := newGuarded(t), time.Now()
		cookie, _, _ := strings.Cut(g.ask("GET", "127.0.0.1", "anna", "a", "").Header().Get("Set-Cookie"), ";")
		var flood sync.WaitGroup
		for i := range 200 {
			flood.Go(func() { g.ask("GET", "127.0.0.1", "anna", fmt.Sprint(i), laneCookie+"=forged") })
			flood.Go(func() { g.ask("GET", "127.0.0.1", fmt.Sprint("name", i), "guess", "") })
			synctest.Wait()
		}
		Equal(t, g.ask("GET", "127.0.0.2", "anna", "a", "").Code, 200)
		Equal(t, g.ask("GET", "127.0.0.1", "vic", "v", "").Code, 200)
		Equal(t, g.ask("GET", "127.0.0.1", "anna", "a", cookie).Code, 200)
		Equal(t, g.ask("GET", "127.0.0.1", "anna", "a", "").Code, 429) // or a guesser would learn that it is right
		Equal(t, time.Since(start), 0)

		flood.Wait()
		Equal(t, time.Since(start), maxWaiting*wrongPasswordPause)
		Equal(t, Sum(Scrape(g.registry), `tollbridge_admin_refusals_total{reason="wrong_password"}`), 2*maxWaiting)
		Equal(t, strings.Count(g.log.String(), "\n") < 2*refusalLinesAtOnce, true)
		Equal(t, g.ask("GET", "127.0.0.1", "anna", "a", "").Code, 200)
		Equal(t, g.ask("GET", "127.0.0.1", "anna", "wrong", cookie).Code, 401)
	})
}

func TestOneIPv6NetworkIsOneSender(t *testing.T) {
	Equal(t, senderOf(&http.Request{RemoteAddr: "[2001:db8::1:2]:5"}), "2001:db8::/64")
	Equal(t, senderOf(&http.Request{RemoteAddr: "[::ffff:127.0.0.1]:5"}), "127.0.0.1")
}
