package binding

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
	"github.com/tollbridge/tollbridge/wsdl"
)

// Value converts an element that no schema describes. Text is never guessed to be anything but a string.
func (r *Reader) Value(node *xmltree.Node) lua.LValue {
	if isNil(node) {
		return lua.LNil
	}
	if node.First != nil || hasDataAttributes(node) {
		return r.Fields(node)
	}
	return lua.LString(node.Text)
}

// Fields is Value for an element that must become a table.
func (r *Reader) Fields(node *xmltree.Node) *lua.LTable {
	table := luaval.NewTable(0, fieldsHint(node))
	r.origins = append(r.origins, origin{table, node, nil})
	for _, attr := range node.Attrs {
		if isData(attr) {
			table.RawSetString("@"+attr.Name, lua.LString(attr.Value))
		}
	}
	repeated := Repeats{Reader: r}
	for child := range node.Children() {
		repeated.Add(table, child.Name, r.Value(child))
	}
	if xmltree.TrimSpace(node.Text) != "" || node.Text != "" && hasDataAttributes(node) {
		table.RawSetString(textKey, lua.LString(node.Text))
	}
	return table
}

// add appends an item to a list. A nil keeps its place, or every later item would be taken for its neighbour.
func (r *Reader) add(list *lua.LTable, item lua.LValue) {
	if item == lua.LNil && !r.AsReleased {
		item = logic.Marker
		r.Differs = true
	}
	luaval.Append(list, item)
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
type Repeats struct {
	Reader *Reader
	lists  map[string]*lua.LTable // nil for a name that has come once, as a nil
}

// Add stores a child's value, and makes a list when its name comes a second time.
func (r *Repeats) Add(table *lua.LTable, name string, value lua.LValue) {
	earlier := table.RawGetString(name)
	list, seen := r.lists[name]
	switch {
	case value == lua.LNil && r.Reader.AsReleased:
		return
	case list != nil:
		r.Reader.add(list, value)
		return
	case earlier != lua.LNil || seen:
		list = luaval.NewTable(2, 0)
		r.Reader.add(list, earlier)
		r.Reader.add(list, value)
		table.RawSetString(name, list)
	case value != lua.LNil:
		table.RawSetString(name, value)
		return
	}
	if r.lists == nil {
		r.lists = map[string]*lua.LTable{}
	}
	r.lists[name] = list
}
