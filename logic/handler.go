package logic

import (
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/suggest"
)

const replayKeyOption = "replay_key"

// declareHandler is n2svcd.handler. A service needs the replay key before the script runs, so the trial at load time notes it.
func declareHandler(L *lua.LState) int {
	call, handler := stateOf(L).call, L.CheckFunction(1)
	if key := declaredKey(L); call.trial {
		call.replayKey = key
	} else if key != "" && key != call.Script.replayKey {
		L.RaiseError("%s is %q now, but was %q when the script was loaded; write it as a constant", replayKeyOption, key, call.Script.replayKey)
	}
	L.Push(handler)
	return 1
}

func declaredKey(L *lua.LState) string {
	options, ok := L.Get(2).(*lua.LTable)
	if !ok {
		return ""
	}
	if given := options.RawGetString(replayKeyOption); given != lua.LNil {
		key, _ := given.(lua.LString)
		if strings.TrimSpace(string(key)) == "" {
			L.ArgError(2, replayKeyOption+" must be the name of an argument, as a string")
		}
		return string(key)
	}
	// A misspelling would leave the operation unguarded.
	for name := range Pairs(options) {
		if hint := suggest.Hint(name.String(), slices.Values([]string{replayKeyOption})); hint != "" {
			L.ArgError(2, fmt.Sprintf("unknown option %q%s", name.String(), hint))
		}
	}
	return ""
}

// ReplayKey returns the key that the script declares, or "". known is false if the script is broken.
func (f *File) ReplayKey() (key string, known bool) { return f.replayKey, !f.Broken() }
