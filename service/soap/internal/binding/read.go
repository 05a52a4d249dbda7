package binding

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/xmltree"
	"github.com/tollbridge/tollbridge/logic/compat"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// textKey holds an element's text when the element also has attributes or children.
const textKey = "#text"

// ReadValue converts an element that no schema describes. Text is never guessed to be anything but a string.
func ReadValue(node *xmltree.Node) lua.LValue {
	if isNil(node) {
		return lua.LNil
	}
	if node.First != nil || hasDataAttributes(node) {
		return ReadFields(node)
	}
	return lua.LString(node.Text)
}

// ReadFields is ReadValue for an element that must become a table.
func ReadFields(node *xmltree.Node) *lua.LTable {
	table := compat.NewTable(0, fieldsHint(node))
	for _, attr := range node.Attrs {
		if isData(attr) {
			table.RawSetString("@"+attr.Name, lua.LString(attr.Value))
		}
	}
	var repeated Repeats
	for child := range node.Children() {
		repeated.Add(table, child.Name, ReadValue(child))
	}
	if xmltree.TrimSpace(node.Text) != "" || node.Text != "" && hasDataAttributes(node) {
		table.RawSetString(textKey, lua.LString(node.Text))
	}
	return table
}

// fieldsHint stops counting early, because many children are mostly one list.
func fieldsHint(node *xmltree.Node) int {
	count := 1
	for child := node.First; child != nil && count < 8; child = child.Next {
		count++
	}
	return count
}

func isNil(node *xmltree.Node) bool {
	value, _ := node.Lookup(wsdl.InstanceNamespace, "nil")
	return envelope.IsTrue(value)
}

// isData tells the caller's attributes from those of SOAP and XML Schema, such as xsi:type.
func isData(attr xmltree.Attr) bool {
	switch attr.Space {
	case wsdl.InstanceNamespace, wsdl.EncodingNamespace, envelope.SOAP11.Namespace, envelope.SOAP12.Namespace, envelope.Encoding12:
		return false
	}
	return true
}

func hasDataAttributes(node *xmltree.Node) bool {
	for _, attr := range node.Attrs {
		if isData(attr) {
			return true
		}
	}
	return false
}

// Repeats holds the lists made so far for one table's repeated children.
type Repeats map[string]*lua.LTable

// Add stores a child's value, and makes a list when its name comes a second time.
func (r *Repeats) Add(table *lua.LTable, name string, value lua.LValue) {
	earlier := table.RawGetString(name)
	switch {
	case value == lua.LNil:
	case earlier == lua.LNil:
		table.RawSetString(name, value)
	case (*r)[name] != nil:
		compat.Append((*r)[name], value)
	default:
		list := compat.NewTable(2, 0)
		compat.Append(list, earlier)
		compat.Append(list, value)
		table.RawSetString(name, list)
		if *r == nil {
			*r = Repeats{}
		}
		(*r)[name] = list
	}
}
