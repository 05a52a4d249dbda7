package jsonform

import (
	"fmt"

	"github.com/tollbridge/tollbridge/wsdl"
)

// Obstacle says why JSON cannot express an operation's messages, or returns nil.
func Obstacle(op *wsdl.Operation) error {
	elements := []*wsdl.Element{op.Input.Element}
	if op.Output != nil {
		elements = append(elements, op.Output.Element)
	}
	for _, fault := range op.Faults {
		elements = append(elements, fault.Element)
	}
	seen := map[*wsdl.Type]bool{}
	for i := 0; i < len(elements); i++ {
		for _, t := range elements[i].Type.Variants() {
			if seen[t] || t.Err() != nil {
				continue
			}
			seen[t] = true
			if reason := obstacleIn(t); reason != "" {
				return fmt.Errorf("its element %s %s", elements[i].Name.Local, reason)
			}
			elements = append(elements, elementsIn(t)...)
		}
	}
	return nil
}

func elementsIn(t *wsdl.Type) (elements []*wsdl.Element) {
	if t.Item != nil {
		elements = append(elements, t.Item)
	}
	for _, field := range t.Fields {
		if field.Element != nil && field.Element.Err() == nil {
			elements = append(elements, field.Element)
		}
	}
	return elements
}

func obstacleIn(t *wsdl.Type) string {
	switch {
	case t.Any:
		return ""
	case t.Mixed && len(t.Fields) > 0:
		return "mixes text and elements"
	case t.HasGaps():
		return "has a repeated sequence with optional parts"
	case t.Text != nil && t.Text.HasNames():
		return "is a QName"
	}
	for _, attribute := range t.Attributes {
		if attribute.Type.HasNames() {
			return "has an attribute that is a QName"
		}
	}
	for _, field := range t.Fields {
		switch {
		case field.Element == nil:
		case field.Ordered:
			return "has children whose order carries a meaning"
		case len(field.Elements()) > 1:
			return "has children that differ only in their namespace"
		}
	}
	return ""
}
