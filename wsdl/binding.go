package wsdl

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/xmltree"
)

// addOperations reads every SOAP binding. The 1.1 and 1.2 bindings of one port type give one operation.
func (l *loader) addOperations(service *Service) {
	known := map[*xmltree.Node]*Operation{}
	for _, binding := range l.bindings() {
		portType := l.find(binding, "type", "portType")
		for _, bound := range binding.children("operation") {
			abstract := l.abstractOperation(portType, bound)
			if !abstract.exists() {
				continue
			}
			op := known[abstract.Node]
			if op == nil {
				op = l.operation(abstract, bound, cmp.Or(bound.child("operation").value("style"), binding.child("binding").value("style")))
				known[abstract.Node], service.Operations = op, append(service.Operations, op)
			}
			for _, action := range []string{bound.child("operation").value("soapAction"), op.Input.Action} {
				if action != "" && !slices.Contains(op.Actions, action) {
					op.Actions = append(op.Actions, action)
				}
			}
		}
	}
	l.finishTypes()
	if root := l.documents[0]; len(service.Operations) == 0 && l.problems.Err() == nil {
		l.problems.Add(root.Problem(root.Root, "there is no SOAP binding with an operation; name the file that has the <service>"))
	}
	if l.problems.Err() == nil {
		l.indexOperations(service)
	}
}

// bindings gives the SOAP bindings that ports use, or all of them if the set has no port.
func (l *loader) bindings() []source {
	var used []source
	for _, service := range l.declared("service") {
		for _, port := range service.children("port") {
			if binding := l.find(port, "binding", "binding"); binding.exists() {
				used = append(used, binding)
			}
		}
	}
	if len(used) == 0 {
		used = l.declared("binding")
	}
	return slices.DeleteFunc(used, func(binding source) bool {
		if protocol := binding.child("binding"); protocol.exists() && isSOAP(protocol) {
			return false
		}
		l.warn(binding, "binding %q is not SOAP and is not served", binding.value("name"))
		return true
	})
}

func named(list []source, name string) []source {
	return slices.DeleteFunc(list, func(s source) bool { return s.value("name") != name })
}

func (l *loader) abstractOperation(portType, bound source) source {
	name := bound.value("name")
	switch found := named(portType.children("operation"), name); {
	case !portType.exists():
	case len(found) == 0:
		l.fail(bound, "the port type has no operation %q", name)
	case len(found) > 1:
		l.fail(found[1], "operation %q is overloaded, which is not supported", name)
	case found[0].child("input", "output") != found[0].child("input") || !found[0].child("input").exists():
		l.fail(found[0], "operation %q starts with an output, which is not supported", name)
	default:
		return found[0]
	}
	return source{}
}

func (l *loader) operation(abstract, bound source, style string) *Operation {
	name := abstract.value("name")
	op := &Operation{Name: name, file: abstract.doc.Path, line: xmltree.Line(abstract.doc.Source, abstract.Start)}
	op.Input = l.message(abstract.child("input"), bound.child("input"), style, name)
	if output := abstract.child("output"); output.exists() {
		op.Output = l.message(output, bound.child("output"), style, name+"Response")
	}
	for _, header := range bound.child("input").children("header") {
		for _, part := range named(l.find(header, "message", "message").children("part"), header.value("part")) {
			op.Headers = append(op.Headers, l.part(part))
		}
	}
	if header := bound.child("output").child("header"); header.exists() {
		l.warn(header, "responses of %q will lack this header: handlers cannot set headers", name)
	}
	for _, fault := range abstract.children("fault") {
		for _, part := range l.find(fault, "message", "message").children("part") {
			op.Faults = append(op.Faults, Fault{l.part(part), addressingAction(fault)})
		}
	}
	return op
}

func addressingAction(s source) string {
	for _, attr := range s.Attrs {
		if attr.Name == "Action" && strings.Contains(attr.Space, "addressing") {
			return attr.Value
		}
	}
	return ""
}

func (l *loader) message(abstract, bound source, style, wrapper string) *Message {
	if mime := bound.child("multipartRelated"); mime.exists() {
		l.fail(mime, "MIME bindings are not supported; use MTOM")
	}
	body := bound.child("body")
	m := &Message{Encoded: body.value("use") == "encoded", Action: addressingAction(abstract)}
	parts := l.bodyParts(l.find(abstract, "message", "message"), bound)
	if style != "rpc" && len(parts) == 1 {
		m.Element = l.part(parts[0])
		return m
	}
	holder, content := &Type{complex: true}, &particle{kind: sequence, min: 1, max: 1}
	for _, part := range parts {
		element, least := l.part(part), 1
		if m.Encoded {
			least = 0 // SOAP encoding leaves out a null
		}
		content.items = append(content.items, &particle{kind: leaf, min: least, max: 1, element: element, from: part})
	}
	l.setContent(holder, content)
	m.Element = &Element{Name: Name{cmp.Or(body.value("namespace"), abstract.target), wrapper}, Type: holder}
	m.Loose = style != "rpc"
	return m
}

// bodyParts leaves out the parts that travel as headers.
func (l *loader) bodyParts(message, bound source) []source {
	listed, explicit := bound.child("body").Lookup("", "parts")
	return slices.DeleteFunc(message.children("part"), func(part source) bool {
		if explicit {
			return !slices.Contains(strings.Fields(listed), part.value("name"))
		}
		return slices.ContainsFunc(bound.children("header"), func(header source) bool {
			return header.value("part") == part.value("name") && l.find(header, "message", "message") == message
		})
	})
}

func (l *loader) part(part source) *Element {
	if part.value("element") != "" {
		return l.elementRef(part, "element")
	}
	return &Element{Name: Name{Local: part.value("name")}, Type: l.typeRef(part, "type")}
}

// indexOperations makes sure that every request can be told apart, and names the scripts.
func (l *loader) indexOperations(service *Service) {
	for _, op := range service.Operations {
		local := op.Input.first().Local
		service.byElement[local] = append(service.byElement[local], op)
	}
	for _, op := range service.Operations {
		element := op.Input.first()
		rivals := service.byElement[element.Local]
		op.Scripts = []string{op.Name}
		if len(rivals) == 1 && element.Local != op.Name && element.Local != "" {
			op.Scripts = []string{element.Local, op.Name}
		}
		for _, rival := range rivals[:slices.Index(rivals, op)] {
			distinct := len(op.Actions) > 0 && len(rival.Actions) > 0 &&
				!slices.ContainsFunc(op.Actions, func(action string) bool { return slices.Contains(rival.Actions, action) })
			if rival.Input.first() == element && !distinct {
				l.problems.Add(op.Problem("operations %q and %q take the same element and have no distinct soapAction", rival.Name, op.Name))
			}
		}
	}
}
