package logic

import (
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

const (
	replayKeyOption   = "replay_key"
	keyOptionalOption = "key_optional"
)

// keyOptions are the options of n2svcd.handler.
type keyOptions struct {
	replayKey                string
	waivesKey, isKeyOptional bool
}

// declareHandler is n2svcd.handler. A service needs the replay key before the script runs, so the trial at load time notes it.
func declareHandler(L *lua.LState) int {
	call, handler := stateOf(L).call, L.CheckFunction(1)
	if declared := readKeyOptions(L); call.trial {
		call.declared = declared
	} else if key := declared.replayKey; key != "" && key != call.Script.replayKey {
		L.RaiseError("%s is %q now, but was %q when the script was loaded; write it as a constant", replayKeyOption, key, call.Script.replayKey)
	}
	L.Push(handler)
	return 1
}

func readKeyOptions(L *lua.LState) (declared keyOptions) {
	options, ok := L.Get(2).(*lua.LTable)
	if !ok {
		return declared
	}
	declared.isKeyOptional = options.RawGetString(keyOptionalOption) == lua.LTrue
	switch given := options.RawGetString(replayKeyOption); given {
	case lua.LFalse:
		declared.waivesKey = true
	case lua.LNil:
		refuseMisspeltKey(L, options)
	default:
		key, _ := given.(lua.LString)
		if strings.TrimSpace(string(key)) == "" {
			L.ArgError(2, replayKeyOption+" must be the name of an argument, as a string, or false")
		}
		declared.replayKey = string(key)
	}
	return declared
}

// refuseMisspeltKey keeps a slip from leaving the operation unguarded.
func refuseMisspeltKey(L *lua.LState, options *lua.LTable) {
	for name := range luaval.Pairs(options) {
		if hint := suggest.Hint(name.String(), slices.Values([]string{replayKeyOption})); hint != "" {
			L.ArgError(2, fmt.Sprintf("unknown option %q%s", name.String(), hint))
		}
	}
}

// IsKeyOptional reports whether a request that lacks its key may run, and pay, without one.
func (f *File) IsKeyOptional() bool { return f.isKeyOptional }

// ReplayKey returns the key that the script declares, or "". known is false if the script is broken.
func (f *File) ReplayKey() (key string, known bool) { return f.replayKey, !f.Broken() }

// WaivesKey reports whether the script says replay_key = false, and so pays again for each retry.
func (f *File) WaivesKey() bool { return f.waivesKey }
