package soap

import (
	"io"
	"net/http"
	"path"
	"strings"

	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

const frontPage = `<!DOCTYPE html>
<html lang="en"><title>SOAP service</title>
<p>This is a SOAP service. POST an envelope here. Its description is at <a href="?wsdl">?wsdl</a>.</p></html>
`

// serveWSDL needs no credentials: tools that generate clients rarely send any.
func (e *endpoint) serveWSDL(w http.ResponseWriter, r *http.Request) {
	if r.URL.RawQuery == "" && !e.isOwnPath(path.Clean(r.URL.Path)) {
		http.Error(w, "There is no such page. The service's description is at ?wsdl.", http.StatusNotFound)
		return
	}
	if r.URL.RawQuery == "" {
		// Browsers and load balancers ask for this.
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = io.WriteString(w, frontPage)
		return
	}
	if strings.EqualFold(r.URL.RawQuery, "openapi") {
		e.serveOpenAPI(w, r)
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
	w.Header().Set("Content-Type", envelope.SOAP11.ContentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	_, _ = io.WriteString(w, document)
}

// address is the URL at which the sender of r reaches this endpoint.
func (e *endpoint) address(r *http.Request) string {
	if public := e.server.publicURL; public != nil {
		address := *public
		if address.Path == "" {
			address.Path = r.URL.Path
		} else if base := strings.TrimSuffix(address.Path, "/"); !strings.HasSuffix(base, e.Path) {
			address.Path = base + e.Path
		}
		return address.String()
	}
	return e.server.Proxies.Address(r)
}
