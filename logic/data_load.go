package logic

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/compat"
	"github.com/tollbridge/tollbridge/logic/internal/constant"
	"github.com/tollbridge/tollbridge/logic/internal/luaval"
)

var dataExtensions = []string{".csv", ".json", ".lua"}

// dataModule is "tollbridge.data".
func dataModule() compat.Library {
	return compat.Library{compat.Function("load", func(L *lua.LState) int {
		s := stateOf(L)
		value, err := s.loadData(compat.CheckString(L, 1), checkShape(L, 2))
		if err != nil {
			L.RaiseError("%v", err)
		}
		return luaval.Push(L, s.views.Show(value))
	})}
}

// loadData gives a call the same version of a file each time that it asks.
func (s *state) loadData(name string, shape dataShape) (_ lua.LValue, err error) {
	version := s.data[name]
	if version == nil {
		if !fs.ValidPath(name) || strings.Contains("/"+name, "/.") {
			return nil, fmt.Errorf("%.80q is not the name of a file under lua_lib_path, such as \"prices.csv\"", name)
		}
		if version, err = s.dataFiles().open(name, s.call.trial); err != nil {
			return nil, err
		}
		s.data[name] = version
	}
	return version.view(shape)
}

func checkShape(L *lua.LState, n int) dataShape {
	options, isTable := L.Get(n).(*lua.LTable)
	if !isTable {
		return dataShape{key: L.OptString(n, "")}
	}
	shape := dataShape{declared: &constant.Declaration{}}
	for name, value := range Pairs(options) {
		if err := shape.set(name.String(), value); err != nil {
			L.ArgError(n, err.Error())
		}
	}
	columns := &shape.declared.Columns
	if at := slices.IndexFunc(*columns, func(c constant.Column) bool { return strings.EqualFold(c.Name, shape.key) }); at >= 0 {
		shape.key = (*columns)[at].Name
	} else if shape.key != "" {
		*columns = append(*columns, constant.Column{Name: shape.key, Type: constant.Text})
	}
	return shape
}

func (s *dataShape) set(option string, value lua.LValue) error {
	text, _ := value.(lua.LString)
	columns, isTable := value.(*lua.LTable)
	switch {
	case option == "key" && text != "":
		s.key = string(text)
	case option == "decimal" && (text == "." || text == ","):
		s.declared.Decimal = string(text)
	case option == "columns" && isTable:
		return s.declare(columns)
	default:
		return fmt.Errorf(`bad option %.80q; expected { key = "name", columns = { name = "type" }, decimal = "." or "," }`, option)
	}
	return nil
}

func (s *dataShape) declare(columns *lua.LTable) error {
	for name, value := range Pairs(columns) {
		column := constant.Column{Name: name.String(), Type: constant.ColumnType(value.String())}
		if name.Type() != lua.LTString || column.Type != constant.Text && column.Type != constant.Digits && column.Type != constant.Money {
			return fmt.Errorf(`column %.80s has the type %.80q; the types are "text", "digits" and "money"`, column.Name, column.Type)
		}
		s.declared.Columns = append(s.declared.Columns, column)
	}
	return nil
}

func (s *state) dataFiles() *dataFiles {
	if catalog := s.call.Catalog; catalog != nil && catalog.data != nil {
		return catalog.data
	}
	// The caller of Execute made the catalog itself.
	return s.engine.Catalog().data
}

// dataFileNames lets a script leave the extension out.
func dataFileNames(name string) (names []string) {
	if slices.Contains(dataExtensions, strings.ToLower(path.Ext(name))) {
		return []string{name}
	}
	for _, extension := range dataExtensions {
		names = append(names, strings.ReplaceAll(name, ".", "/")+extension)
	}
	return names
}
