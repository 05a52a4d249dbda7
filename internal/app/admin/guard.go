package admin

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"fmt"
)

// contentPolicy allows no script but our own file, so that callers' text could not run even if it escaped.
const contentPolicy = "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self'; img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"

// guard keeps the console, which shows subscriber data, from all but its operator.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		switch password := s.options.Password; {
		case password != "" && !hasPassword(r, password):
			w.Header().Set("WWW-Authenticate", `Basic realm="Tollbridge console", charset="UTF-8"`)
			http.Error(w, "The console needs admin_password, with any user name.", http.StatusUnauthorized)
		case password == "" && !s.options.Loopback:
			http.Error(w, "The console is closed: set admin_password, or listen on loopback.", http.StatusForbidden)
		case password == "" && !isLocalName(r.Host):
			// A web page can point a name of its own at 127.0.0.1, and then read what it serves.
			http.Error(w, "Without admin_password the console answers only to localhost and loopback addresses.", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func hasPassword(r *http.Request, password string) bool {
	_, given, _ := r.BasicAuth()
	got, want := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(password))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}

func isLocalName(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// operatorOf names whoever makes a request, for the record of a settlement or an erasure.
func operatorOf(r *http.Request) string {
	if name, _, _ := r.BasicAuth(); name != "" {
		return fmt.Sprintf("%.64s at %s", name, r.RemoteAddr)
	}
	return r.RemoteAddr
}
