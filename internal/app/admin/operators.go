package admin

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"unicode"

	"github.com/tollbridge/tollbridge/internal/secrets/password"
)

// Operator is a person or a program with a password of its own.
type Operator struct {
	Name     string
	Password password.Source
	// MaySettle is false for a viewer, who can change nothing.
	MaySettle bool
}

// visitor is whoever the guard has let in.
type visitor struct {
	Name string
	// IsVerified is false unless the password was this name's own.
	IsVerified bool
	MaySettle  bool
}

type visitorKey struct{}

func visitorOf(r *http.Request) visitor {
	v, _ := r.Context().Value(visitorKey{}).(visitor)
	return v
}

// unverified is a visitor who could have given any name.
func unverified(name string) visitor {
	printable := strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, name)
	return visitor{Name: fmt.Sprintf("%.64s", printable), MaySettle: true}
}

// operatorOf names whoever makes a request, for the record of a settlement or an erasure.
func operatorOf(r *http.Request) string {
	v := visitorOf(r)
	if v.IsVerified {
		return v.Name
	}
	return strings.TrimSpace(v.Name + " (unverified) at " + r.RemoteAddr)
}

// operators are those who have a password. The list can be replaced while requests run.
type operators struct {
	configured string // admin_password; may be empty
	generated  string // may be empty
	roster     atomic.Pointer[roster]
	checker    *password.Checker
	log        *slog.Logger
}

type roster struct {
	byName map[string]account
	decoy  *password.Password
}

type account struct {
	password  *password.Password
	maySettle bool
}

func newOperators(configured, generated string, logger *slog.Logger) *operators {
	// One processor is enough for people, and leaves the others to the payments.
	o := &operators{configured: configured, generated: generated, checker: password.NewChecker(1), log: logger}
	o.roster.Store(&roster{})
	return o
}

// SetOperators replaces the list. An unchanged password is spared its bcrypt.
func (s *Server) SetOperators(list []Operator) {
	old, next := s.operators.roster.Load(), &roster{byName: map[string]account{}}
	for _, operator := range list {
		own := old.byName[operator.Name].password
		if own == nil || own.Source != operator.Password {
			own = password.New(operator.Password, s.operators.log)
		}
		next.byName[operator.Name] = account{own, operator.MaySettle}
		if own.IsHash() {
			next.decoy = own
		}
	}
	s.operators.roster.Store(next)
}

// shared gives the password that goes with any name, or "". The generated one ends when a reload brings operators.
func (o *operators) shared(r *roster) string {
	if o.configured != "" || len(r.byName) > 0 {
		return o.configured
	}
	return o.generated
}

func (o *operators) hasPassword() bool {
	r := o.roster.Load()
	return o.shared(r) != "" || len(r.byName) > 0
}

// listed gives the name back if it is an operator's, and otherwise "".
func (o *operators) listed(name string) string {
	if o.roster.Load().byName[name].password == nil {
		return ""
	}
	return name
}

// verify tries an operator's own password first, so that a viewer whose password equals the shared one stays a viewer.
func (o *operators) verify(ctx context.Context, name, given string) (_ visitor, isRight bool) {
	r := o.roster.Load()
	own := r.byName[name]
	shared := o.shared(r)
	isShared := shared != "" && o.checker.Same(shared, given)
	if isShared && own.password == nil {
		return unverified(name), true
	}
	if o.checker.Verify(ctx, own.password, r.decoy, name, given) {
		return visitor{Name: name, IsVerified: true, MaySettle: own.maySettle}, true
	}
	// A check that was cut short has not shown that the password is not the operator's own.
	return unverified(name), isShared && ctx.Err() == nil
}
