// Package wsdl loads, generates and publishes WSDL 1.1 with its schemas.
//
// Only what an operation can reach is compiled. A fault in that sets the operation aside, and harms no other.
package wsdl

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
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

// ParseName reads "{uri}local", or a name in no namespace.
func ParseName(text string) Name {
	if end := strings.LastIndexByte(text, '}'); end > 0 && text[0] == '{' {
		return Name{text[1:end], text[end+1:]}
	}
	return Name{Local: text}
}

// Expanded is the reverse of ParseName.
func (n Name) Expanded() string {
	if n.Space == "" {
		return n.Local
	}
	return "{" + n.Space + "}" + n.Local
}

// Service is a loaded WSDL set. It is read-only.
type Service struct {
	Operations []*Operation
	// SetAside are the operations that cannot be served. Only their names and Flaw can be relied on.
	SetAside []*Operation
	// Warnings names what the set asks for and the gateway does not do.
	Warnings problem.List

	byElement map[string][]*Operation // by the local name of the Body's first element
	byAction  map[string][]*Operation
	documents []*document
}

// Operation is one operation of a SOAP binding.
type Operation struct {
	Name    string
	Input   *Message
	Output  *Message // nil for a one-way operation
	Faults  []Fault
	Headers []*Element // those that a request may carry
	// ResponseHeaders are those that a response or a fault may carry.
	ResponseHeaders []*Element
	PortType        string
	// Actions are the SOAPAction and WS-Addressing values that select it.
	Actions []string
	// Scripts are the names that its script may have, best first.
	Scripts []string
	// Shared is set if another operation has one of those names too.
	Shared bool

	*unit
	// implied and impliedReply are the actions that WS-Addressing gives its messages if the WSDL names none.
	implied, impliedReply string
	file                  string
	line                  int
}

// Problem describes a mistake at the operation's declaration.
func (op *Operation) Problem(format string, args ...any) problem.Problem {
	return problem.At(op.file, op.line, format, args...)
}

// FullName is the name of a script that is this operation's alone. It wins over those in Scripts.
func (op *Operation) FullName() string { return op.PortType + "." + op.Name }

// Flaw says why an operation is set aside.
func (op *Operation) Flaw() problem.Problem { return *op.flaw }

// Takes reports whether an action is one of the operation's.
func (op *Operation) Takes(action string) bool {
	return slices.Contains(op.Actions, action) || action == op.implied
}

// ReplyAction gives the WS-Addressing action of the response to a request with this one, or "" if the WSDL does not say.
func (op *Operation) ReplyAction(request string) string {
	if op.Output.Action == "" && (request == op.implied || request == "") {
		return op.impliedReply
	}
	return op.Output.Action
}

// HasAction reports whether any operation takes an action.
func (s *Service) HasAction(action string) bool { return len(s.byAction[action]) > 0 }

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

// LoadWith is Load with further schemas, whose elements may stand in substitution groups and wildcards.
func LoadWith(path string, schemas []string) (*Service, error) {
	return load(path, os.ReadFile, schemas...)
}

func load(path string, read func(string) ([]byte, error), schemas ...string) (*Service, error) {
	l := newLoader(read)
	l.readRoot(path)
	service := &Service{documents: l.documents, byElement: map[string][]*Operation{}, byAction: map[string][]*Operation{}}
	for _, schema := range schemas {
		l.readSchema(schema)
	}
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
// rpc operations may differ only in their parts, so parts gives the request's. It may be nil.
func (s *Service) Select(element Name, action string, parts func() []string) (*Operation, error) {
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
	candidates = narrow(candidates, func(op *Operation) bool { return op.Takes(action) })
	if len(candidates) > 1 && parts != nil && !slices.ContainsFunc(candidates, func(op *Operation) bool { return op.FullName() != candidates[0].FullName() }) {
		sent := parts()
		slices.Sort(sent)
		candidates = narrow(candidates, func(op *Operation) bool { return op.flaw == nil && slices.Equal(op.Input.partNames(), sent) })
	}
	if len(candidates) > 1 && slices.ContainsFunc(candidates, func(op *Operation) bool { return op.flaw == nil }) {
		var actions []string
		for _, op := range candidates {
			actions = append(actions, op.Actions...)
		}
		return nil, fmt.Errorf("several operations take <%s>; the SOAPAction must be one of %q, or the parts those of one overload", element.Local, actions[:min(len(actions), maxListed)])
	}
	return candidates[0], nil
}

// partNames are sorted.
func (m *Message) partNames() (names []string) {
	for _, field := range m.Element.Type.Fields {
		names = append(names, field.Label())
	}
	slices.Sort(names)
	return names
}

// narrow keeps the operations that fit, or all of them if none does.
func narrow(operations []*Operation, fits func(*Operation) bool) []*Operation {
	if kept := slices.DeleteFunc(slices.Clone(operations), func(op *Operation) bool { return !fits(op) }); len(kept) > 0 {
		return kept
	}
	return operations
}
