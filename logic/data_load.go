package logic

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/builtin"
)

var dataExtensions = []string{".csv", ".json", ".lua"}

// LoadData gives a call the same version of a file each time that it asks.
func (s *state) LoadData(name string, shape builtin.DataShape) (_ lua.LValue, err error) {
	version := s.data[name]
	if version == nil {
		if !fs.ValidPath(name) || strings.Contains("/"+name, "/.") {
			return nil, fmt.Errorf("%.80q is not the name of a file under lua_lib_path, such as \"prices.csv\"", name)
		}
		version, err = s.dataFiles().open(name, s.call.trial)
		if err != nil {
			return nil, err
		}
		s.data[name] = version
	}
	value, err := version.view(dataShape{key: shape.Key, declared: shape.Declared})
	if err != nil {
		return nil, err
	}
	return s.views.Show(value), nil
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
