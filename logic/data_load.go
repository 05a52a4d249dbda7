package logic

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/builtin"
	"github.com/tollbridge/tollbridge/logic/internal/constant"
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
	if !s.call.Log.IsKeyed() {
		return s.views.Show(value), nil
	}
	return s.views.ShowKept(name+" "+shape.Key, value, s.keepLookUp), nil
}

// keepLookUp is a constant.Keeper on the call's log.
func (s *state) keepLookUp(place string, value lua.LValue) lua.LValue {
	var frozen []byte // empty for nil
	if value != lua.LNil {
		var err error
		if frozen, err = Freeze(constant.Copy(value)); err != nil {
			return value // it is too large to store
		}
	}
	name := sha256.Sum256([]byte(place)) // a caller may have made the key up
	logged := s.call.Log.Recall("data "+hex.EncodeToString(name[:8]), func() []byte { return frozen })
	if bytes.Equal(logged, frozen) {
		return value
	}
	if len(logged) == 0 {
		return lua.LNil
	}
	earlier, err := Thaw(logged)
	if err == nil {
		earlier, err = constant.FromLua(earlier)
	}
	if err != nil {
		return value
	}
	return earlier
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
