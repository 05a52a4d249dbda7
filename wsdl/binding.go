package wsdl

import (
	"cmp"
	"slices"
	"strings"
)

// bindings gives the SOAP bindings that ports use, or all of them if the set has no port.
func (l *loader) bindings() []source {
	var used []source
	for _, service := range l.declared("service") {
		for _, port := range service.children("port") {
			if binding := l.findLoosely(port, "binding", "binding"); binding.exists() && !slices.Contains(used, binding) {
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

func (l *loader) operation(portType, abstract, bound source, style string) *Operation {
	name := abstract.value("name")
	op := &Operation{Name: name, PortType: portType.value("name"), unit: &unit{}, file: abstract.doc.Path, line: abstract.doc.LineOf(abstract.Node)}
	l.within(op.unit, func() {
		op.Input = l.message(abstract.child("input"), bound.child("input"), style, name)
		op.implied = impliedAction(portType, abstract.child("input"), name)
		if output := abstract.child("output"); output.exists() {
			op.Output = l.message(output, bound.child("output"), style, name+"Response")
			op.implied = impliedAction(portType, abstract.child("input"), name+"Request")
			op.impliedReply = impliedAction(portType, output, name+"Response")
		}
	})
	for _, header := range bound.child("input").children("header") {
		op.Headers = append(op.Headers, l.accessories(header)...)
		for _, fault := range header.children("headerfault") {
			op.ResponseHeaders = append(op.ResponseHeaders, l.accessories(fault)...)
		}
	}
	for _, header := range bound.child("output").children("header") {
		op.ResponseHeaders = append(op.ResponseHeaders, l.accessories(header)...)
	}
	for _, fault := range abstract.children("fault") {
		for _, element := range l.accessories(fault) {
			op.Faults = append(op.Faults, Fault{element, addressingAction(fault)})
		}
	}
	return op
}

// impliedAction follows Web Services Addressing 1.0 - Metadata, section 4.4.4.
func impliedAction(portType, message source, defaultName string) string {
	delimiter := "/"
	if strings.HasPrefix(portType.target, "urn:") {
		delimiter = ":"
	}
	return strings.Join([]string{strings.TrimSuffix(portType.target, "/"), portType.value("name"), cmp.Or(message.value("name"), defaultName)}, delimiter)
}

// accessories gives the elements of a header or a fault. An operation works without their schema.
func (l *loader) accessories(s source) (elements []*Element) {
	u := l.aside(func() {
		parts := l.findLoosely(s, "message", "message").children("part")
		if s.Name != "fault" {
			parts = named(parts, s.value("part"))
		}
		for _, part := range parts {
			elements = append(elements, l.part(part))
		}
	})
	l.extras = append(l.extras, extra{u, "a " + s.Name + " that needs it is not checked"})
	// They are copies, since the Body of another operation may have the same declaration.
	for i, declared := range elements {
		own := &Element{Name: declared.Name, Type: &Type{Any: true}}
		elements[i] = own
		l.finally = append(l.finally, func() {
			if u.flaw == nil {
				*own = *declared
			}
		})
	}
	return elements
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
	for _, part := range bound.child("multipartRelated").children("part") {
		if content := part.child("content", "mimeXml"); content.exists() {
			l.fail(content, "parts that travel as MIME attachments are not supported; use MTOM")
		} else if part.child("body").exists() {
			bound = part
		}
	}
	body := bound.child("body")
	m := &Message{Encoded: body.value("use") == "encoded", Action: addressingAction(abstract)}
	parts := l.bodyParts(l.findLoosely(abstract, "message", "message"), bound)
	if style != "rpc" && len(parts) == 1 {
		m.Element = l.part(parts[0])
		return m
	}
	holder := &Type{complex: true}
	content := &particle{kind: sequence, min: 1, max: 1}
	for _, part := range parts {
		element, least := l.part(part), 1
		if m.Encoded {
			least = 0 // SOAP encoding leaves out a null
		}
		content.items = append(content.items, &particle{kind: leaf, min: least, max: 1, element: element, from: part})
	}
	l.setContent(holder, content)
	l.made = append(l.made, holder)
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
			return header.value("part") == part.value("name") && strings.HasSuffix(":"+header.value("message"), ":"+message.value("name"))
		})
	})
}

func (l *loader) part(part source) *Element {
	if part.value("element") != "" {
		return l.elementRef(part, "element")
	}
	return &Element{Name: Name{Local: part.value("name")}, Type: l.typeRef(part, "type")}
}
