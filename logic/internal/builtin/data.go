package builtin

import (
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/constant"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// DataShape is how a script wants to see a data file.
type DataShape struct {
	// Key is the column by which rows are found, or "".
	Key string
	// Declared is nil if the script has given no table of options.
	Declared *constant.Declaration
}

// Data is "tollbridge.data".
func (h HostOf) Data() stdlib.Library {
	return stdlib.Library{stdlib.Function("load", func(L *lua.LState) int {
		value, err := h(L).LoadData(stdlib.CheckString(L, 1), checkShape(L, 2))
		if err != nil {
			L.RaiseError("%v", err)
		}
		return luaval.Push(L, value)
	})}
}

func checkShape(L *lua.LState, n int) DataShape {
	options, isTable := L.Get(n).(*lua.LTable)
	if !isTable {
		return DataShape{Key: L.OptString(n, "")}
	}
	shape := DataShape{Declared: &constant.Declaration{}}
	for name, value := range luaval.Pairs(options) {
		if err := shape.set(name.String(), value); err != nil {
			L.ArgError(n, err.Error())
		}
	}
	columns := &shape.Declared.Columns
	if at := slices.IndexFunc(*columns, func(c constant.Column) bool { return strings.EqualFold(c.Name, shape.Key) }); at >= 0 {
		shape.Key = (*columns)[at].Name
	} else if shape.Key != "" {
		*columns = append(*columns, constant.Column{Name: shape.Key, Type: constant.Text})
	}
	return shape
}

func (s *DataShape) set(option string, value lua.LValue) error {
	text, _ := value.(lua.LString)
	columns, isTable := value.(*lua.LTable)
	switch {
	case option == "key" && text != "":
		s.Key = string(text)
	case option == "decimal" && (text == "." || text == ","):
		s.Declared.Decimal = string(text)
	case option == "encoding" && text != "":
		s.Declared.Encoding = string(text)
	case option == "columns" && isTable:
		return s.declare(columns)
	default:
		return fmt.Errorf(`bad option %.80q; expected { key = "name", columns = { name = "type" }, decimal = "." or ",", encoding = "windows-1252" }`, option)
	}
	return nil
}

func (s *DataShape) declare(columns *lua.LTable) error {
	for name, value := range luaval.Pairs(columns) {
		column := constant.Column{Name: name.String(), Type: constant.ColumnType(value.String())}
		if name.Type() != lua.LTString || column.Type != constant.Text && column.Type != constant.Digits && column.Type != constant.Money {
			return fmt.Errorf(`column %.80s has the type %.80q; the types are "text", "digits" and "money"`, column.Name, column.Type)
		}
		s.Declared.Columns = append(s.Declared.Columns, column)
	}
	return nil
}
