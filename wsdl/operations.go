package wsdl

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// addOperations reads every SOAP binding. The 1.1 and 1.2 bindings of one port type give one operation.
func (l *loader) addOperations(service *Service) {
	l.indexRelatives()
	var all []*Operation
	known := map[*xmltree.Node]*Operation{}
	for _, binding := range l.bindings() {
		all = append(all, l.readBinding(binding, known)...)
	}
	l.finishTypes()
	for _, finish := range l.finally {
		finish()
	}
	l.report(service, service.index(all))
}

// readBinding returns the operations that were not known.
func (l *loader) readBinding(binding source, known map[*xmltree.Node]*Operation) (added []*Operation) {
	portType := l.findLoosely(binding, "type", "portType")
	byName := map[string][]source{}
	for _, abstract := range portType.children("operation") {
		byName[abstract.value("name")] = append(byName[abstract.value("name")], abstract)
	}
	style, seen := binding.child("binding").value("style"), map[string]int{}
	for _, bound := range binding.children("operation") {
		name := bound.value("name")
		abstract := overload(byName[name], bound, seen[name])
		seen[name]++
		switch {
		case !portType.exists():
			return nil
		case !abstract.exists():
			l.warn(bound, "the port type has no operation %q", name)
			continue
		case abstract.child("input", "output").Node != abstract.child("input").Node || !abstract.child("input").exists():
			l.warn(abstract, "operation %q starts with an output, and is not served", name)
			continue
		}
		op := known[abstract.Node]
		if op == nil {
			op = l.operation(portType, abstract, bound, cmp.Or(bound.child("operation").value("style"), style))
			known[abstract.Node] = op
			added = append(added, op)
		}
		op.addActions(bound.child("operation").value("soapAction"), op.Input.Action)
	}
	return added
}

// overload chooses among operations of one name by the name of their input, or else by their order.
func overload(candidates []source, bound source, earlier int) source {
	input := bound.child("input").value("name")
	for _, abstract := range candidates {
		if input != "" && abstract.child("input").value("name") == input {
			return abstract
		}
	}
	if len(candidates) == 0 {
		return source{}
	}
	return candidates[min(earlier, len(candidates)-1)]
}

func (op *Operation) addActions(actions ...string) {
	for _, action := range actions {
		if action != "" && !slices.Contains(op.Actions, action) {
			op.Actions = append(op.Actions, action)
		}
	}
}

// index makes sure that every request can be told apart, names the scripts, and returns the operations that are not repeats.
func (s *Service) index(all []*Operation) (distinct []*Operation) {
	byRequest := map[requestKey][]*Operation{}
	for _, op := range all {
		if !op.meetRivals(byRequest) {
			local := op.Input.first().Local
			distinct = append(distinct, op)
			s.byElement[local] = append(s.byElement[local], op)
		}
	}
	byScript := map[string]int{}
	for _, op := range distinct {
		op.Scripts = []string{op.Name}
		if local := op.Input.first().Local; len(s.byElement[local]) == 1 && local != op.Name && local != "" {
			op.Scripts = []string{local, op.Name}
		}
		byScript[op.Scripts[0]]++
		for _, action := range append([]string{op.implied}, op.Actions...) {
			s.byAction[action] = append(s.byAction[action], op)
		}
	}
	for _, op := range distinct {
		op.Shared = byScript[op.Scripts[0]] > 1
	}
	return distinct
}

// requestKey groups the operations that a request may fit. Every operation is also under anyAction.
type requestKey struct {
	element Name
	action  string
}

const anyAction = " "

// meetRivals sets aside the operations that no request could tell from this one. It reports whether it only repeats another.
func (op *Operation) meetRivals(byRequest map[requestKey][]*Operation) (repeats bool) {
	element := op.Input.first()
	own := op.Actions
	sought := append([]string{""}, op.Actions...)
	if len(own) == 0 {
		own = []string{""}
		sought = []string{anyAction}
	}
	for _, action := range sought {
		for _, rival := range byRequest[requestKey{element, action}] {
			switch {
			case op.flaw != nil:
			case op.Name == rival.Name && op.Input.Element == rival.Input.Element && op.repliesLike(rival):
				// Some tools write a port type for each version of SOAP.
				rival.addActions(op.Actions...)
				return true
			case op.FullName() != rival.FullName() || rival.flaw == nil && slices.Equal(op.Input.partNames(), rival.Input.partNames()):
				flaw := op.Problem("operations %q and %q take the same element and have no distinct soapAction", rival.Name, op.Name)
				op.flaw, rival.flaw = &flaw, cmp.Or(rival.flaw, &flaw)
			}
		}
	}
	for _, action := range append([]string{anyAction}, own...) {
		key := requestKey{element, action}
		byRequest[key] = append(byRequest[key], op)
	}
	return false
}

func (op *Operation) repliesLike(other *Operation) bool {
	return op.Output == other.Output || op.Output != nil && other.Output != nil && op.Output.Element == other.Output.Element
}

// report warns of all that cannot be used. If no operation is left, those are errors.
func (l *loader) report(service *Service, all []*Operation) {
	var flaws problem.List
	for _, op := range all {
		if op.flaw == nil {
			service.Operations = append(service.Operations, op)
			continue
		}
		flaw := *op.flaw
		flaw.Message += fmt.Sprintf("; so operation %q is not served", op.Name)
		op.flaw = &flaw
		service.SetAside = append(service.SetAside, op)
		flaws = append(flaws, flaw)
	}
	if root := l.documents[0]; len(all) == 0 {
		flaws.Add(root.Problem(root.Root, "there is no SOAP binding with an operation; name the file that has the <service>"))
	}
	if len(service.Operations) == 0 {
		l.problems = append(l.problems, flaws...)
		return
	}
	for _, e := range l.extras {
		if e.flaw != nil {
			flaw := *e.flaw
			flaw.Message += "; so " + e.consequence
			flaws = append(flaws, flaw)
		}
	}
	for _, flaw := range flaws {
		l.addWarning(flaw)
	}
}
