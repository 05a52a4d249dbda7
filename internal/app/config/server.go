package config

import (
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/secrets/loopback"
	"github.com/tollbridge/tollbridge/internal/secrets/tlsfile"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/service/front"
)

// StandardOutput is the access_log that is no file.
const StandardOutput = "-"

// defaultBytesInFlight fits 512 MiB of memory: a request takes about three times its size.
const defaultBytesInFlight = 48 << 20

// Server is a SoapServerApp or a RestServerApp.
type Server struct {
	Place
	Name             string
	Address          string
	TLS              *TLS
	MaxRequestBytes  int
	MaxBytesInFlight int
	MaxConnections   int    // 0 lets it follow from max_concurrent
	AccessLog        string // a path, StandardOutput, or empty for none
	PublicURL        *url.URL
	TrustedProxies   []netip.Prefix
	Handlers         []Handler
	Users            []User
	// AnonymousID is the id of the callers who have no name. It is nil if none is written, and their id is then "".
	AnonymousID *string
	JWT         *JWT // may be nil
	Operations  []Operation
	// ReplayTTL is how long a reply is kept.
	ReplayTTL time.Duration
}

// Handler joins a path to a LogicApp.
type Handler struct {
	Place
	Application          string
	Path                 string // empty for any
	WSDL                 string
	Namespace            string  // of a generated WSDL
	Authenticate         string  // a module on lua_lib_path
	IDPrefix             *string // starts the id of a name that only that module knows; nil if none is written
	Validation           string
	Schemas, Understands []string
	ResponsePrefix       string
	JSON                 bool
	// OnError is a module on lua_lib_path. It and EchoHeaders are for REST.
	OnError     string
	EchoHeaders []string
}

// Operation gives an operation its replay key.
type Operation struct {
	Place
	Name, ReplayKey string
}

func (app *application) soap() *Server {
	if mode := app.text("quirks_mode", "generic"); mode != "generic" {
		app.fail("quirks_mode", `%q is not implemented; the only mode is "generic"`, mode)
	}
	app.refuseOwnStore()
	server := app.server(7077, (*Handler).readSOAP)
	server.PublicURL = app.publicURL()
	return server
}

// server reads what both sorts have. readOwn reads the rest of a handler's attributes.
func (app *application) server(usualPort int, readOwn func(*Handler, *settings)) *Server {
	app.r.checkChildren(app.config, "handlers", "users", "operations", "jwt")
	handlers, jwt := app.handlers(readOwn), app.jwt()
	accessLog := app.text("access_log", "")
	if accessLog != StandardOutput {
		accessLog = app.r.resolve(accessLog)
	}
	maxRequest := app.integer("max_request_bytes", 1<<20, 1, 1<<30)
	server := &Server{
		Place:            app.place("local_port"),
		Name:             app.name,
		Address:          app.listenAddress("local_host", "", "local_port", usualPort),
		TLS:              app.tls(true),
		MaxRequestBytes:  maxRequest,
		MaxBytesInFlight: app.integer("max_bytes_in_flight", max(defaultBytesInFlight, 8*maxRequest), 1, 1<<40),
		MaxConnections:   app.integer("max_connections", 0, 1, 1<<24),
		AccessLog:        accessLog,
		TrustedProxies:   app.addressRanges("trusted_proxies"),
		Handlers:         handlers,
		Users:            app.users(jwt != nil || slices.ContainsFunc(handlers, func(h Handler) bool { return h.Authenticate != "" })),
		AnonymousID:      app.id("anonymous_id"),
		JWT:              jwt,
		Operations:       app.operations(),
		ReplayTTL:        app.seconds("replay_ttl", 24*time.Hour),
	}
	app.refuseStrangers(server)
	return server
}

// anonymousHandlers lists those whose callers have no name. A client certificate gives none.
func (s *Server) anonymousHandlers() []Handler {
	return slices.DeleteFunc(slices.Clone(s.Handlers), func(h Handler) bool { return len(s.Users) > 0 || h.Authenticate != "" })
}

// refuseStrangers keeps a server that asks its callers for nothing on loopback, unless it is told to serve anyone.
func (app *application) refuseStrangers(server *Server) {
	servesAnyone := app.boolean("anonymous", false)
	needsCertificate := server.TLS != nil && server.TLS.Verify == tlsfile.VerifyAlways
	host, _, _ := net.SplitHostPort(server.Address) // a bad host has been reported
	open := server.anonymousHandlers()
	if servesAnyone || needsCertificate || loopback.IsHost(host) || len(open) == 0 {
		return
	}
	app.r.fail(app.at("local_host"), `anyone who reaches %s could call the operations of %s. Add <users>, or set local_host to 127.0.0.1; `+
		`if your network keeps strangers out, add <parameter name="anonymous" value="yes"/>`, server.Address, open[0].Application)
}

func (app *application) publicURL() *url.URL {
	text := app.text("public_url", "")
	if text == "" {
		return nil
	}
	public, err := url.Parse(text)
	if err != nil || public.Host == "" || public.Scheme != "http" && public.Scheme != "https" || public.RawQuery != "" {
		app.fail("public_url", "%q is not an address such as https://pay.example.net/soap", text)
	}
	return public
}

func (app *application) handlers(readOwn func(*Handler, *settings)) []Handler {
	var handlers []Handler
	for _, node := range app.r.items(app.config, "handlers", "handler") {
		attrs := app.r.attributes(node)
		attrs.required("application")
		handler := Handler{Place: app.r.place(node), Application: attrs.reference("application", logicModule), Path: attrs.text("path", "")}
		readOwn(&handler, attrs)
		attrs.finish()
		if handler.Path != "" && (handler.Path[0] != '/' || strings.ContainsAny(handler.Path, "*{}? ")) {
			attrs.fail("path", "%q is not a plain path such as /charging", handler.Path)
			handler.Path = "/" + url.PathEscape(handler.Path) // so that the rest can still be checked
		}
		if len(handler.Path) > 1 {
			handler.Path = strings.TrimSuffix(handler.Path, "/")
		}
		if slices.ContainsFunc(handlers, func(h Handler) bool { return h.Path == handler.Path }) {
			app.r.fail(node, "an earlier handler has the same path; give each its own")
		}
		handlers = append(handlers, handler)
	}
	if len(handlers) == 0 {
		app.r.fail(app.node, `application %q needs <config><handlers><handler application="a LogicApp's name"/></handlers></config>`, app.name)
	}
	return handlers
}

func (h *Handler) readSOAP(attrs *settings) {
	h.WSDL = attrs.path("wsdl")
	h.Namespace = attrs.text("namespace", "")
	h.JSON = attrs.boolean("json", false)
	attrs.text("authenticate", "")
	if attrs.has("authenticate") {
		// An empty one must not let everyone in.
		h.Authenticate = moduleName(attrs.required("authenticate"))
	}
	h.IDPrefix = attrs.id("id_prefix")
	if h.IDPrefix != nil && h.Authenticate == "" {
		attrs.fail("id_prefix", "this is for the names that an authenticate module gives, and the handler has none")
	}
	h.readContract(attrs)
}

// moduleName also takes the name of the module's file.
func moduleName(text string) string {
	return strings.ReplaceAll(strings.TrimSuffix(text, ".lua"), "/", ".")
}

// reservedPrefix matches those that XML, the envelope and the writer use.
var reservedPrefix = regexp.MustCompile(`^((?i:xml).*|soap|xsi|enc|t|a\d+|q\d+_\d+)$`)

// readContract reads how the handler's messages are checked and written.
func (h *Handler) readContract(attrs *settings) {
	h.Validation = attrs.text("validation", "normal")
	if !slices.Contains([]string{"normal", "strict", "lenient"}, h.Validation) {
		attrs.fail("validation", "%q is not normal, strict or lenient", h.Validation)
	}
	for _, file := range attrs.list("schemas", "") {
		h.Schemas = append(h.Schemas, attrs.r.resolve(file))
	}
	if len(h.Schemas) > 0 && h.WSDL == "" {
		attrs.fail("schemas", "further schemas need a wsdl")
	}
	h.Understands = attrs.list("understands", "")
	for _, name := range h.Understands {
		if !xmltree.IsName(name[strings.LastIndexByte(name, '}')+1:]) {
			attrs.fail("understands", "%q is not a header's name; write Name or {uri}Name", name)
		}
	}
	h.ResponsePrefix = attrs.text("response_prefix", "")
	if h.ResponsePrefix != "" && (!xmltree.IsName(h.ResponsePrefix) || reservedPrefix.MatchString(h.ResponsePrefix)) {
		attrs.fail("response_prefix", "%q is not a prefix, or is one that the gateway needs; write one such as ns1", h.ResponsePrefix)
	}
}

func (app *application) operations() []Operation {
	var operations []Operation
	for _, node := range app.r.items(app.config, "operations", "operation") {
		attrs := app.r.attributes(node)
		operation := Operation{app.r.place(node), attrs.required("name"), attrs.required("replay_key")}
		attrs.finish()
		if operation.ReplayKey != "" && slices.ContainsFunc(strings.Split(operation.ReplayKey, ","), func(path string) bool {
			// The REST service judges its own, since JSON allows more names.
			isOfHTTP, _ := front.CheckHTTPPart(strings.TrimSpace(path))
			return app.module == soapModule && !isOfHTTP && !xmltree.IsPath(strings.TrimPrefix(strings.TrimSpace(path), "header:"))
		}) {
			attrs.fail("replay_key", "%q is not an element's name or a dotted path such as charge.reference", operation.ReplayKey)
		}
		if slices.ContainsFunc(operations, func(o Operation) bool { return o.Name == operation.Name }) {
			app.r.fail(node, "operation %q is listed twice", operation.Name)
		}
		operations = append(operations, operation)
	}
	return operations
}
