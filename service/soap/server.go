package soap

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/go-chi/chi/v5"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/observe/span"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/internal/secrets/bearer"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/soap/internal/access"
	"github.com/tollbridge/tollbridge/wsdl"
)

// Options configure a Server.
type Options struct {
	Endpoints []Endpoint
	// Users, if there are any, are the only callers let in.
	Users []User
	// AnonymousID, if set, is the id of the callers who have no name, and says that they are all one partner.
	AnonymousID *string
	// Tokens, if set, checks bearer tokens, each of which names one of the Users.
	Tokens          *bearer.Verifier
	MaxRequestBytes int
	// MaxBytesInFlight bounds all the requests that are being served. 0 means no limit.
	MaxBytesInFlight int
	// Received, if set, is told when a request's body has been read. If it reports false, the call is dropped.
	Received func(*http.Request) bool
	// AccessLog, if set, takes one line for each call, in one Write. It must not block.
	AccessLog io.Writer
	// ReplayKeys gives, by operation, the dotted paths of the arguments that Replay lets run only once. They win over a script's own.
	ReplayKeys map[string]string
	Replay     *calls.Guard
	// PublicURL, if set, is the address that a published WSDL gives for the server.
	PublicURL *url.URL
	// TrustedProxies are the senders whose X-Forwarded headers are believed.
	TrustedProxies []netip.Prefix

	Traces     *trace.Buffer
	Tracer     *span.Tracer
	Logger     *slog.Logger
	Registerer prometheus.Registerer
}

// User is a caller. It has a password, a bcrypt hash, a file with either, or none beside Authenticate.
type User access.User

// Endpoint is a path and the scripts behind it.
type Endpoint struct {
	Path   string // empty for every path that no other endpoint has
	Engine *logic.Engine
	// WSDL is the operator's. Without one, a WSDL in Namespace is generated from the scripts' annotations.
	WSDL      *wsdl.Service
	Namespace string
	// Authenticate, if set, names the module that says who the caller is, in place of passwords.
	Authenticate string
	// IDPrefix starts the id of a name that the module gives, unless that is one of the Users.
	IDPrefix string
	// ServerName must be set if another server has other scripts under this Path. A request to one is then no repeat of a request to the other.
	ServerName string
	// Strict refuses a wrong namespace or SOAPAction. Lenient passes over elements and attributes that the schema lacks.
	Strict, Lenient bool
	// Understands names the undeclared headers that the scripts handle, as "name" or "{uri}name", separated by spaces.
	Understands string
	// ResponsePrefix, if set, is the prefix for the namespace of a response.
	ResponsePrefix string
	// JSON also serves each operation as POST PATH/Operation.
	JSON bool
}

// Server is the http.Handler of one SoapServerApp.
type Server struct {
	options   Options
	router    chi.Router
	endpoints []*endpoint
	metrics   *metrics
	buffers   bufferPool
	users     *access.Users
	keys      atomic.Pointer[map[string]string]
	budget    access.Budget
	proxies   access.Proxies
	idPrefix  string
	requests  atomic.Uint64
	draining  atomic.Bool
}

// NewServer makes a server.
func NewServer(options Options) *Server {
	s := &Server{
		options: options, router: chi.NewRouter(), metrics: newMetrics(options.Registerer),
		users: access.NewUsers(options.Logger), proxies: options.TrustedProxies, idPrefix: strings.ToLower(rand.Text()[:10]) + "-",
	}
	s.Reconfigure(options.Users, options.ReplayKeys, options.MaxBytesInFlight)
	var paths []string
	shares := map[*logic.Engine]*access.Share{}
	for _, settings := range options.Endpoints {
		shares[settings.Engine] = cmp.Or(shares[settings.Engine], &access.Share{Capacity: settings.Engine.MaxConcurrent()})
		e := &endpoint{Endpoint: settings, server: s, share: shares[settings.Engine]}
		patterns := []string{e.Path, strings.TrimSuffix(e.Path, "/") + "/"}
		if e.Path == "" {
			patterns = []string{"/*"}
		}
		for _, pattern := range patterns {
			s.router.Post(pattern, e.serveCall)
			s.router.Get(pattern, e.serveWSDL)
			s.router.Head(pattern, e.serveWSDL)
		}
		paths = append(paths, e.Path)
		s.endpoints = append(s.endpoints, e)
	}
	s.router.NotFound(func(w http.ResponseWriter, r *http.Request) {
		// Services that were on Windows have callers who spell the path in any letter case.
		if at := slices.IndexFunc(paths, func(path string) bool { return strings.EqualFold(path, strings.TrimSuffix(r.URL.Path, "/")) }); at >= 0 {
			s.endpoints[at].serve(w, r)
			return
		}
		http.Error(w, fmt.Sprintf("No service has this path. The paths are: %s", strings.Join(paths, " ")), http.StatusNotFound)
	})
	return s
}

// Reconfigure replaces the options of these names while the server runs.
func (s *Server) Reconfigure(users []User, replayKeys map[string]string, maxBytesInFlight int) {
	var list []access.User
	for _, user := range users {
		list = append(list, access.User(user))
	}
	s.users.Replace(list)
	s.keys.Store(&replayKeys)
	s.budget.SetLimit(maxBytesInFlight)
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	id := strconv.AppendUint(append(make([]byte, 0, 32), s.idPrefix...), s.requests.Add(1), 10)
	w.Header()[requestIDHeader] = []string{string(id)}
	if s.draining.Load() {
		w.Header().Set("Connection", "close")
	}
	if e := s.jsonEndpoint(r); e != nil {
		e.serveCall(w, r)
		return
	}
	// The usual gateway has one handler for every path, and the router would copy each request to find it.
	if r.Method == http.MethodPost && len(s.endpoints) == 1 && s.endpoints[0].Path == "" {
		s.endpoints[0].serveCall(w, r)
		return
	}
	s.router.ServeHTTP(w, r)
}

const requestIDHeader = "X-Request-Id"

// Drain makes each further response close its connection, so that clients move to another
// replica. Closing idle connections instead would race with the requests sent on them.
func (s *Server) Drain() { s.draining.Store(true) }

type endpoint struct {
	Endpoint
	server    *Server
	contracts contracts
	share     *access.Share
}

// sentTo says where a request was sent. It goes into the fingerprint of the request's bytes, and so is part of the replay store's format.
// It does not name the LogicApp, so that a retry still matches after that is renamed.
func (e *endpoint) sentTo() string {
	if e.ServerName == "" {
		return e.Path
	}
	return e.ServerName + " " + e.Path
}

func (e *endpoint) serve(w http.ResponseWriter, r *http.Request) {
	switch r.Method {
	case http.MethodPost:
		e.serveCall(w, r)
	case http.MethodGet, http.MethodHead:
		e.serveWSDL(w, r)
	default:
		w.Header().Set("Allow", "GET, HEAD, POST")
		w.WriteHeader(http.StatusMethodNotAllowed)
	}
}
