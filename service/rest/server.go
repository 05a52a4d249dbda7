package rest

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/front"
)

// Endpoint is a path and the scripts behind it.
type Endpoint struct {
	// Path is the start of those that it serves. It is empty for every path that no other endpoint has.
	Path   string
	Engine *logic.Engine
	// Triggers lead to its scripts. With none, the last segment of a path names the script.
	Triggers []Trigger
	// OnError, if set, names the module that words the gateway's own faults.
	OnError string
	// EchoHeaders are copied from each request to its response.
	EchoHeaders []string
}

// Server is the http.Handler of one RestServerApp.
type Server struct {
	*front.Server
	name string
	// endpoints has the longest path first.
	endpoints []*endpoint
}

type endpoint struct {
	Endpoint
	server *Server
	routes *routes // nil without triggers
}

// NewServer needs at least one endpoint. The name is the application's.
func NewServer(name string, options front.Options, endpoints []Endpoint) *Server {
	s := &Server{name: name}
	var engines []*logic.Engine
	for _, settings := range endpoints {
		s.endpoints = append(s.endpoints, &endpoint{settings, s, newRoutes(settings.Path, settings.Triggers)})
		engines = append(engines, settings.Engine)
	}
	slices.SortStableFunc(s.endpoints, func(a, b *endpoint) int { return len(b.Path) - len(a.Path) })
	s.Server = front.NewServer(front.Service{Name: "rest", Credentials: "HTTP Basic or as a bearer token", Fault: "the result"}, options, engines)
	return s
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.Greet(w)
	e := s.endpointFor(r)
	x := &restCall{endpoint: e, Request: s.Begin(e.Engine, w, r)}
	defer x.End()
	reply := x.answer()
	x.showResponse(reply)
	x.Finish(front.Outcome(reply.status), reply.reason)
	maps.Copy(w.Header(), x.headersOf(reply))
	x.Respond(reply.status, reply.retryAfter, reply.mediaType, []byte(reply.body))
}

// endpointFor gives the last one for a path that none serves. That then refuses it.
func (s *Server) endpointFor(r *http.Request) *endpoint {
	for _, e := range s.endpoints {
		if isUnder(r.URL.EscapedPath(), e.Path) {
			return e
		}
	}
	return s.endpoints[len(s.endpoints)-1]
}

func isUnder(path, folder string) bool {
	rest, hasPrefix := strings.CutPrefix(path, strings.TrimSuffix(folder, "/"))
	return hasPrefix && (rest == "" || rest[0] == '/')
}
