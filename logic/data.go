package logic

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic/compiler"
	"github.com/tollbridge/tollbridge/logic/internal/constant"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// dataTimeout ends a Lua data file that computes for too long.
const dataTimeout = 5 * time.Second

// dataFiles holds the files that scripts have asked for. No others are read or watched: lua_lib_path
// may hold any CSV or JSON, such as a log that never stops growing.
type dataFiles struct {
	folders []Folder
	files   sync.Map   // *dataVersion by name
	opening sync.Mutex // so that a file is parsed once, however many calls want it first
}

// open remembers a missing file only for a script's top level, since callers may make up any number of names.
func (d *dataFiles) open(name string, remember bool) (*dataVersion, error) {
	version := d.known(name)
	if version == nil {
		d.opening.Lock()
		defer d.opening.Unlock()
		version = d.known(name)
		if version == nil {
			reader := sourceReader{learnt: map[string]stamped{}}
			found := reader.readData(d.folders, name)
			version = parseData(name, found)
			if found.path != "" || remember {
				d.files.Store(name, version)
			}
		}
	}
	return version, version.err
}

func (d *dataFiles) known(name string) *dataVersion {
	stored, _ := d.files.Load(name)
	version, _ := stored.(*dataVersion)
	return version
}

func (d *dataFiles) names() (names []string) {
	for name := range d.files.Range {
		names = append(names, name.(string))
	}
	return names
}

// clone starts the next catalog's files, so that a running call keeps the versions that go with its script.
func (d *dataFiles) clone() *dataFiles {
	next := &dataFiles{folders: d.folders}
	for name, version := range d.files.Range {
		next.files.Store(name, version)
	}
	return next
}

// isBroken reports whether the file at a path has no good version.
func (d *dataFiles) isBroken(path string) bool {
	return slices.ContainsFunc(d.names(), func(name string) bool {
		version := d.known(name)
		return version.source.path == path && !version.works()
	})
}

// update takes a changed file only if it can be read. If isBound, that includes every way in which scripts have loaded it.
func (d *dataFiles) update(name string, now source, isBound bool) (changed bool, _ error) {
	old := d.known(name)
	next := old
	if old.source != now {
		next = parseData(name, now)
	}
	err := next.err
	if err == nil && isBound {
		err = next.takeViewsOf(old)
	}
	removed := now.path == ""
	if err == nil || !old.works() || removed {
		d.files.Store(name, next)
	}
	if removed {
		return next != old, nil
	}
	return next != old, err
}

func isCSV(file string) bool { return strings.EqualFold(path.Ext(file), ".csv") }

// parseData leaves a CSV file to its views, since the columns that a script names show where its header is.
func parseData(name string, from source) *dataVersion {
	version := &dataVersion{source: from}
	switch {
	case from.path == "":
		version.err = fmt.Errorf("the data file %.80q is not on lua_lib_path", name)
	case from.unreadable != "":
		version.err = problem.At(from.path, 0, "%s", from.unreadable)
	case isCSV(from.path):
	case strings.EqualFold(path.Ext(from.path), ".lua"):
		version.value, version.err = evaluateData(from)
	default:
		version.value, version.err = constant.DecodeJSON(from.text, Marker)
		if mistake, ok := errors.AsType[*constant.JSONError](version.err); ok {
			version.err = problem.At(from.path, mistake.Line, "%v", mistake.Cause)
		}
	}
	return version
}

// evaluateData runs a file with no globals, so that its value is the same whenever it is run.
func evaluateData(from source) (lua.LValue, error) {
	chunk, err := compiler.Compile(from.path, from.text)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), dataTimeout)
	defer cancel()
	value, err := vm.New(ctx, luaval.NewTable(0, 0)).Call(chunk.Function(luaval.NewTable(0, 0)))
	if raised, ok := errors.AsType[*vm.Error](err); ok {
		found := locate(from.path, raised)
		found.Message += "; a data file has no globals or functions"
		return nil, found
	}
	if err == nil && value.Type() != lua.LTTable {
		err = errors.New("a data file must return a table")
	}
	if err == nil {
		value, err = constant.FromLua(value)
	}
	if err != nil {
		return nil, problem.At(from.path, 0, "%v", err)
	}
	return value, nil
}
