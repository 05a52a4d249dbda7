// Package problem describes mistakes in an operator's files.
package problem

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Problem is one mistake and its place.
type Problem struct {
	File    string
	Line    int // 0 when the whole file is at fault
	Message string
	Warning bool
}

// At returns an error-level problem.
func At(file string, line int, format string, args ...any) Problem {
	return Problem{File: file, Line: line, Message: fmt.Sprintf(format, args...)}
}

// Error gives the form that editors and CI systems link: file:line: message.
func (p Problem) Error() string {
	message := p.Message
	if p.Warning {
		message = "warning: " + message
	}
	switch {
	case p.File == "":
		return message
	case p.Line == 0:
		return p.File + ": " + message
	}
	return fmt.Sprintf("%s:%d: %s", p.File, p.Line, message)
}

// List holds several problems, so that one run reports them all.
type List []Problem

// From unpacks the problems in err. Any other error becomes one problem with no place.
func From(err error) List {
	if err == nil {
		return nil
	}
	if list, ok := errors.AsType[List](err); ok {
		return list
	}
	if one, ok := errors.AsType[Problem](err); ok {
		return List{one}
	}
	return List{{Message: err.Error()}}
}

// Add appends the problems that the list does not have yet.
func (l *List) Add(problems ...Problem) {
	for _, p := range problems {
		if !slices.Contains(*l, p) {
			*l = append(*l, p)
		}
	}
}

// Err returns the list as an error, or nil if it holds only warnings.
func (l List) Err() error {
	if slices.ContainsFunc(l, func(p Problem) bool { return !p.Warning }) {
		return l
	}
	return nil
}

func (l List) Error() string {
	lines := make([]string, len(l))
	for i, p := range l {
		lines[i] = p.Error()
	}
	return strings.Join(lines, "\n")
}

// AsWarning makes a problem one that stops nothing.
func (p Problem) AsWarning() Problem {
	p.Warning = true
	return p
}
