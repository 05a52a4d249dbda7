package logic

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/compat"
	"github.com/tollbridge/tollbridge/logic/internal/luaval"
)

var dataExtensions = []string{".csv", ".json", ".lua"}

// dataModule is "tollbridge.data".
func dataModule() compat.Library {
	return compat.Library{compat.Function("load", func(L *lua.LState) int {
		s := stateOf(L)
		value, err := s.loadData(compat.CheckString(L, 1), L.OptString(2, ""))
		if err != nil {
			L.RaiseError("%v", err)
		}
		return luaval.Push(L, s.views.Show(value))
	})}
}

// loadData gives a call the same version of a file each time that it asks.
func (s *state) loadData(name, column string) (_ lua.LValue, err error) {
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
	if column == "" {
		return version.file.Value, nil
	}
	return version.index(column)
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
