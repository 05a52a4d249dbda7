// Package binding turns XML into Lua values and back, by a schema's rules or without one.
package binding

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/wsdl"
)

// WriteElement writes a value where no schema describes it.
func WriteElement(space, name string, value lua.LValue) ([]byte, error) {
	w := newWriter()
	err := w.response(space, name, value)
	return w.out, err
}

// WriteFields writes each field of a table as an element that no schema describes.
func WriteFields(space string, fields *lua.LTable) ([]byte, error) {
	w := newWriter()
	err := w.detail(space, fields)
	return w.out, err
}

// WriteMessage writes a value with the schema's names, namespaces and order, or says why it does not fit.
func WriteMessage(m *wsdl.Message, value lua.LValue) ([]byte, error) {
	w := newWriter()
	err := w.message(m, value)
	return w.out, err
}

// WriteDetail writes a detail whose keys name the operation's faults, and gives the first one's action.
func WriteDetail(faults []wsdl.Fault, detail *lua.LTable) (_ []byte, action string, err error) {
	w := newWriter()
	action, err = w.declaredDetail(faults, detail)
	return w.out, action, err
}
