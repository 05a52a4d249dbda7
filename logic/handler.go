package logic

import (
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

const replayKeyOption = "replay_key"

// declareHandler is n2svcd.handler. A service needs the replay key before the script runs, so the trial at load time notes it.
func declareHandler(L *lua.LState) int {
	call, handler := stateOf(L).call, L.CheckFunction(1)
	if key, isWaived := declaredKey(L); call.trial {
		call.replayKey = key
		call.waivesKey = isWaived
	} else if key != "" && key != call.Script.replayKey {
		L.RaiseError("%s is %q now, but was %q when the script was loaded; write it as a constant", replayKeyOption, key, call.Script.replayKey)
	}
	L.Push(handler)
	return 1
}

func declaredKey(L *lua.LState) (key string, isWaived bool) {
	options, ok := L.Get(2).(*lua.LTable)
	if !ok {
		return "", false
	}
	given := options.RawGetString(replayKeyOption)
	if given == lua.LFalse {
		return "", true
	}
	if given != lua.LNil {
		key, _ := given.(lua.LString)
		if strings.TrimSpace(string(key)) == "" {
			L.ArgError(2, replayKeyOption+" must be the name of an argument, as a string, or false")
		}
		return string(key), false
	}
	// A misspelling would leave the operation unguarded.
	for name := range luaval.Pairs(options) {
		if hint := suggest.Hint(name.String(), slices.Values([]string{replayKeyOption})); hint != "" {
			L.ArgError(2, fmt.Sprintf("unknown option %q%s", name.String(), hint))
		}
	}
	return "", false
}

// ReplayKey returns the key that the script declares, or "". known is false if the script is broken.
func (f *File) ReplayKey() (key string, known bool) { return f.replayKey, !f.Broken() }

// WaivesKey reports whether the script says replay_key = false, and so pays again for each retry.
func (f *File) WaivesKey() bool { return f.waivesKey }
