package soap

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/xmltree"
	"github.com/tollbridge/tollbridge/logic/compat"
	"github.com/tollbridge/tollbridge/wsdl"
)

// textKey holds an element's text when the element also has attributes or children.
const textKey = "#text"

// readValue converts an element that no schema describes. Text is never guessed to be anything but a string.
func readValue(node *xmltree.Node) lua.LValue {
	if isNil(node) {
		return lua.LNil
	}
	if node.First != nil || hasDataAttributes(node) {
		return readFields(node)
	}
	return lua.LString(node.Text)
}

func readFields(node *xmltree.Node) *lua.LTable {
	table := compat.NewTable(0, fieldsHint(node))
	for _, attr := range node.Attrs {
		if isData(attr) {
			table.RawSetString("@"+attr.Name, lua.LString(attr.Value))
		}
	}
	var repeats repeats
	for child := range node.Children() {
		repeats.add(table, child.Name, readValue(child))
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
	return isTrue(value)
}

func isTrue(value string) bool {
	value = xmltree.TrimSpace(value)
	return value == "1" || value == "true"
}

// isData tells the caller's attributes from those of SOAP and XML Schema, such as xsi:type.
func isData(attr xmltree.Attr) bool {
	switch attr.Space {
	case wsdl.InstanceNamespace, wsdl.EncodingNamespace, soap11.namespace, soap12.namespace, encoding12:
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

// repeats holds the lists made so far for one table's repeated children.
type repeats map[string]*lua.LTable

// add stores a child's value, and makes a list when its name comes a second time.
func (r *repeats) add(table *lua.LTable, name string, value lua.LValue) {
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
			*r = repeats{}
		}
		(*r)[name] = list
	}
}
