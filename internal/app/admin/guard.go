package admin

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/tollbridge/tollbridge/internal/secrets/loopback"
	"github.com/tollbridge/tollbridge/service/front"
)

// contentPolicy allows no script but our own file, so that callers' text could not run even if it escaped.
const contentPolicy = "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self'; img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"

// guard keeps the console, which shows subscriber data, from all but its operators.
func (s *Server) guard(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", contentPolicy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		admit := s.admitToDemo
		if s.operators.hasPassword() {
			admit = s.admitByPassword
		}
		v, isAdmitted := admit(w, r)
		if !isAdmitted || !front.KeepConnectionOf(r) {
			return
		}
		if !v.MaySettle && r.Method != http.MethodGet && r.Method != http.MethodHead && r.URL.Path != signOutPath {
			s.refusals.add(r, reasonViewer, v.Name)
			http.Error(w, "Nothing was changed: "+v.Name+" is a viewer, and this needs the role settler.", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), visitorKey{}, v)))
	})
}

// admitToDemo is for a port that has no password. It answers those whom it refuses.
func (s *Server) admitToDemo(w http.ResponseWriter, r *http.Request) (_ visitor, isAdmitted bool) {
	switch {
	case s.options.Demo == nil:
		http.Error(w, "The console is closed, because the gateway could not keep a password for it. Its log says why. Add operators, or set admin_password.", http.StatusForbidden)
	case !isLocalName(r.Host):
		// A web page can point a name of its own at 127.0.0.1, and then read what it serves.
		http.Error(w, "The demo's console answers only to localhost and loopback addresses.", http.StatusForbidden)
	default:
		name, _, _ := r.BasicAuth()
		return unverified(name), true
	}
	return visitor{}, false
}

// admitByPassword answers those whom it refuses.
func (s *Server) admitByPassword(w http.ResponseWriter, r *http.Request) (v visitor, isAdmitted bool) {
	name, given, _ := r.BasicAuth()
	if _, err := r.Cookie(signOutCookie); err == nil {
		http.SetCookie(w, &http.Cookie{Name: signOutCookie, MaxAge: -1})
		given = ""
	}
	if given == "" {
		askForPassword(w) // a browser's first request, which is no guess
		return visitor{}, false
	}
	operator := s.operators.listed(name)
	err := s.brake.laneOf(r, operator).check(r.Context(), func() (isRight bool) {
		v, isRight = s.operators.verify(r.Context(), name, given)
		return isRight
	})
	switch {
	case err == nil:
		// The holder of admin_password must not get the lane of an operator whose name it has given.
		if v.IsVerified || operator == "" {
			s.brake.remember(w, r, operator)
		}
		return v, true
	case errors.Is(err, errWrongPassword):
		s.refusals.add(r, reasonWrongPassword, operator)
		askForPassword(w)
	default:
		s.refusals.add(r, reasonTooMany, operator)
		w.Header().Set("Retry-After", "5")
		http.Error(w, "Too many wrong passwords are coming from your address. Yours was not checked; try again shortly.", http.StatusTooManyRequests)
	}
	return visitor{}, false
}

const (
	signOutPath   = "/sign-out"
	signOutCookie = "tollbridge_sign_out"
)

// signOut has the next request refused. A browser forgets a password only when that happens.
func signOut(w http.ResponseWriter, _ *http.Request) {
	http.SetCookie(w, &http.Cookie{Name: signOutCookie, Value: "1", HttpOnly: true, SameSite: http.SameSiteStrictMode})
	seeOther(w, "./", nil)
}

func askForPassword(w http.ResponseWriter) {
	w.Header().Set("WWW-Authenticate", `Basic realm="Tollbridge console", charset="UTF-8"`)
	http.Error(w, "The console needs an operator's name and password, or admin_password with any name. "+
		"If neither is configured, the password is in the file admin.password, which the gateway's log names at each start.", http.StatusUnauthorized)
}

func isLocalName(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	return loopback.IsHost(strings.ToLower(host))
}
