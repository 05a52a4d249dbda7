package logic

import (
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/compiler"
	"github.com/tollbridge/tollbridge/logic/internal/builtin"
	"github.com/tollbridge/tollbridge/logic/internal/constant"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/reuse"
	"github.com/tollbridge/tollbridge/logic/stdlib"
	embedded "github.com/tollbridge/tollbridge/lua"
)

// sandbox is everything that scripts are offered. All states share it, so it hands out only
// immutable values and fresh copies of tables.
type sandbox struct {
	globals   map[string]global
	libraries map[string]copier
	// stringMethods serves s:name() until a script asks for "string". No script can reach the table itself.
	stringMethods *lua.LTable
	modules       map[string]copier
	// shared has a table of each module and library for the calls that are certain to change none.
	shared map[string]*lua.LTable
}

// copier makes a call's own copy of a library.
type copier func(*reuse.Tables) *lua.LTable

func newCopier(library stdlib.Library) copier {
	var keys []string
	var values []lua.LValue
	for _, member := range library {
		keys = append(keys, member.Name)
		values = append(values, member.Value)
	}
	shape := reuse.NewShape(keys...)
	return func(tables *reuse.Tables) *lua.LTable { return tables.Record(shape, values...) }
}

// newModule lets a module's functions read the tables of data files.
func newModule(members stdlib.Library) copier {
	members = slices.Clone(members)
	for i, member := range members {
		if function, ok := member.Value.(*lua.LFunction); ok {
			members[i] = stdlib.Function(member.Name, constant.ReadingAll(function.GFunction))
		}
	}
	return newCopier(members)
}

type global struct {
	index     int
	value     func(*state) lua.LValue
	isLibrary bool
}

func (e *Engine) makeSandbox() error {
	box := &sandbox{
		globals:   map[string]global{},
		libraries: map[string]copier{},
		modules: map[string]copier{
			"n2.n2svcd":           newModule(e.n2svcdModule()),
			"tollbridge.crypto":   newModule(hostOf.Crypto()),
			"tollbridge.data":     newModule(hostOf.Data()),
			"tollbridge.json":     newModule(builtin.JSON(Marker)),
			"tollbridge.encoding": newModule(builtin.Encoding()),
		},
		shared: map[string]*lua.LTable{},
	}
	for _, agent := range e.options.Agents {
		name, members := agent.Module()
		box.modules[name] = newModule(members)
	}
	box.defineGlobals(&e.options)
	e.sandbox = box
	// In this order, since money requires avp.
	err := errors.Join(e.addLuaModule("tollbridge.avp", nil), e.addLuaModule("tollbridge.money", builtin.Money()))
	for _, copiers := range []map[string]copier{box.modules, box.libraries} {
		for name, copyTable := range copiers {
			box.shared[name] = copyTable(nil)
		}
	}
	return err
}

// addLuaModule runs a module of ours once, with its functions in Go as its second argument. Calls get copies of its table, and
// share its functions. So those must never write to a global or to a local of the module.
func (e *Engine) addLuaModule(name string, inGo stdlib.Library) error {
	path := strings.ReplaceAll(name, ".", "/") + ".lua"
	source, err := fs.ReadFile(embedded.Files, path)
	if err != nil {
		return err
	}
	file, err := Compile(name, path, string(source))
	if err != nil {
		return err
	}
	s := e.newState()
	s.begin(&Call{Catalog: &Catalog{}, Script: file, trial: true}, time.Hour)
	defer s.timer.Stop() // the state is not ended, since the module keeps its tables
	table, err := s.vm.Call(s.instantiate(file.chunk), lua.LString(name), newModule(inGo)(nil))
	if err != nil {
		return err
	}
	var members stdlib.Library
	for key, value := range luaval.Pairs(table.(*lua.LTable)) {
		members = append(members, stdlib.Member{Name: key.String(), Value: value})
	}
	e.sandbox.modules[name] = newCopier(members)
	return nil
}

func (box *sandbox) define(name string, value func(*state) lua.LValue) {
	index := len(box.globals)
	if earlier, ok := box.globals[name]; ok {
		index = earlier.index
	}
	box.globals[name] = global{index: index, value: value}
}

func (box *sandbox) defineGlobals(options *Options) {
	constants := append(stdlib.Base(),
		stdlib.Function("require", require),
		stdlib.Function("print", printToLog),
		stdlib.Member{Name: "APPLICATION_NAME", Value: lua.LString(options.Name)},
		stdlib.Member{Name: "SERVICE_MODULE", Value: lua.LString(options.Service)},
		stdlib.Member{Name: "TRACE_LEVEL", Value: lua.LNumber(options.TraceLevel)},
		stdlib.Member{Name: "INSTANCE_IDX", Value: lua.LNumber(0)},
	)
	for name, value := range options.Globals {
		constants = append(constants, stdlib.Member{Name: name, Value: lua.LString(value)})
	}
	for name, library := range stdlib.Libraries() {
		copyLibrary := newCopier(library)
		box.libraries[name] = copyLibrary
		box.define(name, func(s *state) lua.LValue { return copyLibrary(&s.vm.Tables) })
	}
	box.stringMethods = box.libraries["string"](nil)
	box.define("string", func(s *state) lua.LValue {
		own := box.libraries["string"](&s.vm.Tables)
		s.vm.SetStringMethods(own) // so that "function string.trim(s)" gives s:trim()
		return own
	})
	for name := range box.libraries {
		box.globals[name] = global{box.globals[name].index, box.globals[name].value, true}
	}
	box.define("SCRIPT_NAME", func(s *state) lua.LValue { return lua.LString(s.call.Script.Name) })
	box.define("SCRIPT_VERSION", func(s *state) lua.LValue { return lua.LString(s.call.Script.Version()) })
	box.define("_G", func(s *state) lua.LValue { return s.env })
	for _, member := range constants {
		box.define(member.Name, func(*state) lua.LValue { return member.Value })
	}
}

// instantiate binds a chunk to the call's environment. Filling in every standard global would cost more
// than most scripts do, so it adds those that the chunk names. Through _G a script can name any.
func (s *state) instantiate(chunk *compiler.Chunk) *lua.LFunction {
	if s.shared != nil {
		return chunk.Function(s.env)
	}
	for _, name := range chunk.Globals {
		if name == "_G" {
			for _, name := range slices.Sorted(maps.Keys(s.engine.sandbox.globals)) {
				s.install(name)
			}
		}
		s.install(name)
	}
	return chunk.Function(s.env)
}

func (s *state) install(name string) {
	if g, ok := s.engine.sandbox.globals[name]; ok && !s.installed[g.index] {
		s.installed[g.index] = true
		s.env.RawSetString(name, g.value(s))
	}
}

func printToLog(L *lua.LState) int {
	call, parts := speaker(L), make([]string, L.GetTop())
	if call == nil {
		return 0
	}
	for i := range parts {
		parts[i] = stdlib.Display(L, L.Get(i+1))
	}
	call.logAndTrace(slog.LevelInfo, strings.Join(parts, "\t"))
	return 0
}
