package wsdl

import (
	"errors"
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/problem"
)

// unit is a type, element or operation. A flaw in one spoils it and all that use it, and nothing else.
type unit struct {
	flaw  *problem.Problem // its own first one, or else that of something that it uses
	users []*unit
}

var errFlawed = errors.New("its declaration is faulty or not supported")

// Err is not nil for a declaration that must not be used. An operation reaches such
// a one only where it has a choice: through xsi:type, a substitution group or a wildcard.
func (u *unit) Err() error {
	if u != nil && u.flaw != nil {
		return errFlawed
	}
	return nil
}

// within makes u the unit that flaws belong to while read runs.
func (l *loader) within(u *unit, read func()) {
	outer := l.current
	l.current = u
	read()
	l.current = outer
}

// aside compiles what the current unit can do without.
func (l *loader) aside(read func()) *unit {
	u := &unit{}
	l.within(u, read)
	return u
}

func (l *loader) uses(u *unit) { u.users = append(u.users, l.current) }

func (l *loader) fail(at source, format string, args ...any) {
	switch flaw := at.doc.Problem(at.Node, format, args...); {
	case l.current == &l.whole:
		l.addWarning(flaw)
	case l.current.flaw == nil:
		l.current.flaw, l.flawed = &flaw, append(l.flawed, l.current)
	}
}

func (l *loader) warn(at source, format string, args ...any) {
	l.addWarning(at.doc.Problem(at.Node, format, args...))
}

func (l *loader) addWarning(p problem.Problem) {
	p = p.AsWarning()
	if !l.warned[p] {
		l.warned[p] = true
		l.problems = append(l.problems, p)
	}
}

// spreadFlaws passes each flaw on to all that use its unit.
func (l *loader) spreadFlaws() {
	for queue := slices.Clone(l.flawed); len(queue) > 0; queue = queue[1:] {
		for _, user := range queue[0].users {
			if user.flaw == nil {
				user.flaw, queue = queue[0].flaw, append(queue, user)
			}
		}
	}
}
