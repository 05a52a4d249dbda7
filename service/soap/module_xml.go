package soap

import (
	"strings"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/xmltree"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	"github.com/tollbridge/tollbridge/service/soap/internal/binding"
	"github.com/tollbridge/tollbridge/service/soap/internal/envelope"
)

// XMLAgent gives scripts of any service "tollbridge.xml", which reads and writes XML as SOAP is without a WSDL.
type XMLAgent struct{}

// Module implements logic.Agent.
func (XMLAgent) Module() (string, stdlib.Library) {
	return "tollbridge.xml", stdlib.Library{stdlib.Function("decode", decodeXML), stdlib.Function("encode", encodeXML)}
}

var documentLimits = xmltree.Limits{Depth: envelope.MaxDepth, Elements: 100_000}

func decodeXML(L *lua.LState) int {
	root, err := parseDocument(stdlib.CheckString(L, 1))
	if err != nil {
		L.Push(lua.LNil)
		L.Push(lua.LString(err.Error()))
		return 2
	}
	document := luaval.NewTable(0, 1)
	document.RawSetString(root.Name, new(binding.Reader).Value(root))
	L.Push(document)
	return 1
}

// parseDocument trusts a declared encoding only for bytes that are not UTF-8: a document that came as the text of an element is converted already.
func parseDocument(text string) (*xmltree.Node, error) {
	text = strings.TrimSuffix(text, "\x00") // some servers send the end of a C string along
	charset := ""
	if utf8.ValidString(text) && !strings.ContainsRune(text, 0) {
		charset = "utf-8"
	}
	source, err := xmltree.Decode([]byte(text), charset)
	if err != nil {
		return nil, err
	}
	return xmltree.Parse(source, documentLimits)
}

func encodeXML(L *lua.LState) int {
	document := L.CheckTable(1)
	name, value := document.Next(lua.LNil)
	if name.Type() != lua.LTString || isFollowed(document, name) {
		L.ArgError(1, "expected a table with one field, which is the root element")
	}
	if list, ok := value.(*lua.LTable); ok && luaval.Len(list) > 1 {
		L.ArgError(1, "a document has only one root element")
	}
	text, err := binding.Writer{}.Fields(L.OptString(2, ""), document)
	if err != nil {
		L.RaiseError("xml.encode: %v", err)
	}
	L.Push(lua.LString(text))
	return 1
}

func isFollowed(table *lua.LTable, key lua.LValue) bool {
	next, _ := table.Next(key)
	return next != lua.LNil
}
