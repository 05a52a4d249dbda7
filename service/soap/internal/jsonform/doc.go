// Package jsonform translates between JSON and the XML of a contract, and describes that JSON in OpenAPI.
//
// A request becomes the very tree that its SOAP form would, and a response is made from the XML that SOAP would send.
// So validation, replay keys and stored replies know nothing of JSON.
//
// An element is a member under its local name, and a repeated one is always a list. As in Lua, an attribute is "@name",
// text beside attributes is "#text", and "@xsi:type" names a derived type.
package jsonform

import "github.com/tollbridge/tollbridge/wsdl"

const (
	textMember = "#text"
	typeMember = "@xsi:type"
)

// isSmallInteger reports whether every value of a type has at most 32 bits, so that any JSON reader keeps it exact.
func isSmallInteger(s *wsdl.Simple) bool {
	switch s.Builtin {
	case "int", "short", "byte", "unsignedInt", "unsignedShort", "unsignedByte":
		return true
	}
	return false
}

// isOpen reports whether no schema describes a type's content. The type may be nil.
func isOpen(t *wsdl.Type) bool { return t == nil || t.Any }
