package soap

import (
	"cmp"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
)

// serveWSDL needs no credentials: tools that generate clients rarely send any.
func (e *endpoint) serveWSDL(w http.ResponseWriter, r *http.Request) {
	if r.URL.RawQuery == "" {
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "POST a SOAP envelope here, or GET ?wsdl for the service's description.", http.StatusMethodNotAllowed)
		return
	}
	document, found := "", false
	if service := e.contract(e.Engine.Catalog()).Service; service != nil {
		document, found = service.Publish(r.URL.RawQuery, e.address(r))
	}
	if !found {
		http.Error(w, "There is no such document.", http.StatusNotFound)
		return
	}
	w.Header().Set("Content-Type", soap11.contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_, _ = io.WriteString(w, document)
}

// address is the URL at which the sender of r reaches this endpoint.
func (e *endpoint) address(r *http.Request) string {
	if public := e.server.options.PublicURL; public != nil {
		address := *public
		if address.Path == "" {
			address.Path = r.URL.Path
		} else if base := strings.TrimSuffix(address.Path, "/"); !strings.HasSuffix(base, e.Path) {
			address.Path = base + e.Path
		}
		return address.String()
	}
	address := url.URL{Scheme: "http", Host: r.Host, Path: r.URL.Path}
	if r.TLS != nil {
		address.Scheme = "https"
	}
	if e.server.trusts(sender(r)) {
		applyForwarded(&address, r.Header)
	}
	return address.String()
}

func applyForwarded(address *url.URL, header http.Header) {
	first := func(name string) string {
		value, _, _ := strings.Cut(header.Get("X-Forwarded-"+name), ",")
		return strings.TrimSpace(value)
	}
	if scheme := strings.ToLower(first("Proto")); scheme == "http" || scheme == "https" {
		address.Scheme = scheme
	}
	address.Host = cmp.Or(first("Host"), address.Host)
	usual := map[string]string{"http": "80", "https": "443"}[address.Scheme]
	if port := first("Port"); port != "" && port != usual && address.Port() == "" {
		address.Host = net.JoinHostPort(address.Hostname(), port)
	}
	address.Path = strings.TrimSuffix(first("Prefix"), "/") + address.Path
}
