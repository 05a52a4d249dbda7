package compat

import (
	"context"
	"errors"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/luaval"
	"github.com/tollbridge/tollbridge/logic/internal/reuse"
	"github.com/tollbridge/tollbridge/logic/internal/stdlib"
	"github.com/tollbridge/tollbridge/logic/internal/vm"
)

// These types were released from this package. They are wrappers because apidiff takes an alias for a breaking change.

// Member is one named value of a library. Its value must be immutable: a function, number or string.
type Member stdlib.Member

// Function makes a member of a Go function.
func Function(name string, fn lua.LGFunction) Member { return Member(stdlib.Function(name, fn)) }

// Library is the content of a table of which every request gets its own copy.
type Library []Member

func libraryOf(members stdlib.Library) (l Library) {
	for _, member := range members {
		l = append(l, Member(member))
	}
	return l
}

// Base returns the global functions.
func Base() Library { return libraryOf(stdlib.Base()) }

// Libraries returns the standard libraries by name.
func Libraries() map[string]Library {
	all := map[string]Library{}
	for name, members := range stdlib.Libraries() {
		all[name] = libraryOf(members)
	}
	return all
}

// Table makes a fresh copy.
func (l Library) Table() *lua.LTable {
	table := luaval.NewTable(0, len(l))
	for _, member := range l {
		table.RawSetString(member.Name, member.Value)
	}
	return table
}

// Shape returns the shape of a library's table, and its values.
func (l Library) Shape() (*Shape, []lua.LValue) {
	keys, values := make([]string, len(l)), make([]lua.LValue, len(l))
	for i, member := range l {
		keys[i] = member.Name
		values[i] = member.Value
	}
	return NewShape(keys...), values
}

// Shape is the keys of a record, in order. They must differ from each other.
type Shape reuse.Shape

// NewShape makes a shape. Make it once for each place whose records tend to hold the same values.
func NewShape(keys ...string) *Shape { return (*Shape)(reuse.NewShape(keys...)) }

// Tables hands out the records of one call. The nil value makes each one anew.
type Tables reuse.Tables

// TablesOf returns the tables of the VM that L belongs to.
func TablesOf(L *lua.LState) *Tables { return (*Tables)(vm.TablesOf(L)) }

// Record returns a table with these values, one for each key. It is valid until Reclaim.
func (t *Tables) Record(shape *Shape, values ...lua.LValue) *lua.LTable {
	return (*reuse.Tables)(t).Record((*reuse.Shape)(shape), values...)
}

// Reclaim takes back every record that is out. Nothing may refer to one any longer.
func (t *Tables) Reclaim() { (*reuse.Tables)(t).Reclaim() }

// Error is a Lua error that no pcall caught.
type Error vm.Error

func (e *Error) Error() string { return (*vm.Error)(e).Error() }

// VM runs Lua functions, one call at a time, until its context ends.
type VM struct {
	Tables  Tables
	machine *vm.VM
}

// NewVM makes a VM whose strings have the given methods.
func NewVM(ctx context.Context, stringMethods *lua.LTable) *VM {
	v := &VM{}
	v.machine = vm.New(ctx, stringMethods, (*reuse.Tables)(&v.Tables))
	return v
}

// SetStringMethods sets the table in which s:name() is looked up.
func (v *VM) SetStringMethods(methods *lua.LTable) { v.machine.SetStringMethods(methods) }

// Call returns fn's first result. The error is an *Error, the context's error, or what Exit was given.
func (v *VM) Call(fn lua.LValue, args ...lua.LValue) (lua.LValue, error) {
	result, err := v.machine.Call(fn, args...)
	if raised, ok := errors.AsType[*vm.Error](err); ok {
		return result, (*Error)(raised)
	}
	return result, err
}
