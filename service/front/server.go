package front

import (
	"crypto/rand"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/observe/span"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/logic"
)

// Options configure a Server.
type Options struct {
	// Users, if there are any, are the only callers let in.
	Users []User
	// AnonymousID, if set, is the id of the callers who have no name, and says that they are all one partner.
	AnonymousID *string
	// Tokens, if set, checks bearer tokens, each of which names one of the Users.
	Tokens          *bearer.Verifier
	MaxRequestBytes int
	// MaxBytesInFlight bounds all the requests that are being served. 0 means no limit.
	MaxBytesInFlight int
	// AccessLog, if set, takes one line for each call, in one Write. It must not block.
	AccessLog io.Writer
	Replay    *calls.Guard
	// ReplayKeys gives, by operation, what identifies a request. They win over a script's own.
	ReplayKeys map[string]string
	Proxies    Proxies

	Traces     *trace.Buffer
	Tracer     *span.Tracer
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// Service is how a protocol names itself.
type Service struct {
	// Name is that in its metrics.
	Name string
	// Credentials says how a caller can send those.
	Credentials string
	// Fault is that with which its scripts refuse a request.
	Fault string
}

// Server is what all requests to one port share.
type Server struct {
	Options
	Accounts *Users

	service  Service
	metrics  *metrics
	buffers  bufferPool
	budget   budget
	shares   map[*logic.Engine]*share
	idPrefix string
	requests atomic.Uint64
	draining atomic.Bool
	keys     atomic.Pointer[map[string]string]
}

// NewServer makes a server whose calls go to these engines.
func NewServer(service Service, options Options, engines []*logic.Engine) *Server {
	s := &Server{
		Options: options, Accounts: newUsers(options.Logger), service: service, metrics: newMetrics(options.Registerer, service.Name),
		shares: map[*logic.Engine]*share{}, idPrefix: strings.ToLower(rand.Text()[:10]) + "-",
	}
	for _, engine := range engines {
		s.shares[engine] = &share{Capacity: engine.MaxConcurrent()}
	}
	s.SetReplayKeys(options.ReplayKeys)
	s.SetLimits(options.Users, options.MaxBytesInFlight)
	return s
}

// SetLimits replaces the options of these names while the server runs.
func (s *Server) SetLimits(users []User, maxBytesInFlight int) {
	s.Accounts.replace(users)
	s.budget.SetLimit(maxBytesInFlight)
}

// SetReplayKeys replaces that option while the server runs.
func (s *Server) SetReplayKeys(keys map[string]string) { s.keys.Store(&keys) }

// ConfiguredKeys gives it as it is now.
func (s *Server) ConfiguredKeys() map[string]string { return *s.keys.Load() }

const requestIDHeader = "X-Request-Id"

// Greet sets the headers that every response has.
func (s *Server) Greet(w http.ResponseWriter) {
	w.Header()[requestIDHeader] = []string{s.idPrefix + strconv.FormatUint(s.requests.Add(1), 10)}
	if s.draining.Load() {
		w.Header().Set("Connection", "close")
	}
}

// Drain makes each further response close its connection, so that clients move to another
// replica. Closing idle connections instead would race with the requests sent on them.
func (s *Server) Drain() { s.draining.Store(true) }
