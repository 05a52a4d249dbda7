// Package wsdl loads, generates and publishes WSDL 1.1 with its schemas.
//
// Only what an operation can reach is compiled, so an unsupported construct
// elsewhere in a large schema does no harm. One that is reached is an error at load time.
package wsdl

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/internal/suggest"
)

// Namespaces.
const (
	SchemaNamespace   = "http://www.w3.org/2001/XMLSchema"
	InstanceNamespace = "http://www.w3.org/2001/XMLSchema-instance"
	EncodingNamespace = "http://schemas.xmlsoap.org/soap/encoding/"

	wsdlNamespace   = "http://schemas.xmlsoap.org/wsdl/"
	soap11Namespace = "http://schemas.xmlsoap.org/wsdl/soap/"
	soap12Namespace = "http://schemas.xmlsoap.org/wsdl/soap12/"
)

// Name is a name in a namespace.
type Name struct{ Space, Local string }

// Service is a loaded WSDL set. It is read-only.
type Service struct {
	Operations []*Operation
	// Warnings names what the set asks for and the gateway does not do.
	Warnings problem.List

	byElement map[string][]*Operation // by the local name of the Body's first element
	documents []*document
}

// Operation is one operation of a SOAP binding.
type Operation struct {
	Name    string
	Input   *Message
	Output  *Message // nil for a one-way operation
	Faults  []Fault
	Headers []*Element // those that a request may carry
	// Actions are the SOAPAction and WS-Addressing values that select it.
	Actions []string
	// Scripts are the names that its script may have, best first.
	Scripts []string

	file string
	line int
}

// Problem describes a mistake at the operation's declaration.
func (op *Operation) Problem(format string, args ...any) problem.Problem {
	return problem.At(op.file, op.line, format, args...)
}

// Message is the content of a Body.
type Message struct {
	// Element is the Body's one element. If Loose is set it stands for the Body itself, and its fields are the parts.
	Element *Element
	Loose   bool
	Encoded bool   // SOAP encoding, which names the type of every value
	Action  string // for WS-Addressing, if declared
}

// Fault is a declared fault.
type Fault struct {
	Element *Element
	Action  string
}

// Load reads a WSDL and everything that it imports, from local files only. The error is a problem.List.
func Load(path string) (*Service, error) { return load(path, os.ReadFile) }

func load(path string, read func(string) ([]byte, error)) (*Service, error) {
	l := newLoader(read)
	l.readRoot(path)
	service := &Service{documents: l.documents, byElement: map[string][]*Operation{}}
	if l.problems.Err() == nil {
		l.addOperations(service)
	}
	service.Warnings = l.problems
	if err := l.problems.Err(); err != nil {
		return nil, err
	}
	return service, nil
}

// Files lists the paths of the set's files, the WSDL's own first.
func (s *Service) Files() (paths []string) {
	for _, doc := range s.documents {
		paths = append(paths, doc.Path)
	}
	return paths
}

// first returns the name of the Body's first element, which is empty for an empty Body.
func (m *Message) first() Name {
	if !m.Loose {
		return m.Element.Name
	}
	if fields := m.Element.Type.Fields; len(fields) > 0 {
		return fields[0].Element.Name
	}
	return Name{}
}

// Select finds the operation for the Body's first element. Its namespace,
// and then the action, only tell apart operations that share a local name.
func (s *Service) Select(element Name, action string) (*Operation, error) {
	candidates := s.byElement[element.Local]
	switch {
	case len(candidates) == 1:
		return candidates[0], nil
	case len(candidates) == 0 && element.Local == "":
		return nil, errors.New("the Body is empty; it must hold the operation's element")
	case len(candidates) == 0:
		return nil, fmt.Errorf("there is no operation named %.80q%s", element.Local, suggest.Hint(element.Local, maps.Keys(s.byElement)))
	}
	candidates = narrow(candidates, func(op *Operation) bool { return op.Input.first() == element })
	candidates = narrow(candidates, func(op *Operation) bool { return slices.Contains(op.Actions, action) })
	if len(candidates) > 1 {
		var actions []string
		for _, op := range candidates {
			actions = append(actions, op.Actions...)
		}
		return nil, fmt.Errorf("several operations take <%s>; the SOAPAction must be one of %q", element.Local, actions)
	}
	return candidates[0], nil
}

// narrow keeps the operations that fit, or all of them if none does.
func narrow(operations []*Operation, fits func(*Operation) bool) []*Operation {
	if kept := slices.DeleteFunc(slices.Clone(operations), func(op *Operation) bool { return !fits(op) }); len(kept) > 0 {
		return kept
	}
	return operations
}
