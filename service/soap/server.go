package soap

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"

	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/service/front"
	"github.com/tollbridge/tollbridge/wsdl"
)

// Options configure a Server.
type Options struct {
	front.Options
	Endpoints []Endpoint
	// PublicURL, if set, is the address that a published WSDL gives for the server.
	PublicURL *url.URL
}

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
	*front.Server
	publicURL *url.URL
	router    chi.Router
	endpoints []*endpoint
}

// NewServer makes a server.
func NewServer(options Options) *Server {
	s := &Server{publicURL: options.PublicURL, router: chi.NewRouter()}
	var paths []string
	var engines []*logic.Engine
	for _, settings := range options.Endpoints {
		e := &endpoint{Endpoint: settings, server: s}
		engines = append(engines, e.Engine)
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
	s.Server = front.NewServer(front.Service{Name: "soap", Credentials: "HTTP Basic or as a WS-Security UsernameToken", Fault: "soap.fault"}, options.Options, engines)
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

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.Greet(w)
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

type endpoint struct {
	Endpoint
	server *Server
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
