package logic

import (
	"errors"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// trialTimeout ends the trial run of a file. One that takes longer gets the benefit of the doubt.
const trialTimeout = 500 * time.Millisecond

var declaresKey = regexp.MustCompile(`\{\s*` + replayKeyOption + `\s*=`)

// try runs a file's top level, up to its first side effect. That finds a misspelt
// require or a missing handler before a caller does.
func (e *Engine) try(catalog *Catalog, file *File) problem.List {
	s := e.newState()
	call := &Call{Catalog: catalog, Script: file, trial: true}
	s.begin(call, trialTimeout)
	defer s.end()
	var err error
	if file.Library {
		_, err = s.vm.Call(s.instantiate(file.chunk), lua.LString(file.Name))
	} else {
		_, err = s.load()
	}
	if raised, ok := errors.AsType[*vm.Error](err); ok {
		if file.Library && e.worksForAScript(catalog, file) {
			return nil
		}
		return problem.List{locate(file.Path, raised)}
	}
	file.keyOptions = call.declared
	if err != nil && !file.Library && file.replayKey == "" && !file.waivesKey && declaresKey.MatchString(file.Source) {
		return problem.List{problem.At(file.Path, 0, "a script with a replay_key must reach n2svcd.handler before it waits, sends or writes a record")}
	}
	return nil
}

// worksForAScript reports whether a library that fails alone loads after some script's top level, which may set a global that it needs.
func (e *Engine) worksForAScript(catalog *Catalog, library *File) bool {
	isRaised := func(err error) bool { return errors.As(err, new(*vm.Error)) }
	works := func(script *File) bool {
		s := e.newState()
		s.begin(&Call{Catalog: catalog, Script: script, trial: true}, trialTimeout)
		defer s.end()
		if _, err := s.load(); err != nil {
			return !isRaised(err) && s.loaded[library.Name] != nil
		}
		_, err := s.vm.Call(luaval.NewFunction(require), lua.LString(library.Name))
		return !isRaised(err)
	}
	return slices.ContainsFunc(slices.Collect(maps.Values(catalog.scripts)), works)
}

// locate finds the line of path at which an error happened, in its message or its traceback.
func locate(path string, raised *vm.Error) problem.Problem {
	found := problem.Problem{File: path, Message: raised.Error()}
	if _, rest, ok := strings.Cut(raised.Error()+" "+raised.Traceback, path+":"); ok {
		digits := rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789"))]
		found.Line, _ = strconv.Atoi(digits)
		found.Message = strings.TrimPrefix(found.Message, path+":"+digits+": ")
	}
	return found
}
