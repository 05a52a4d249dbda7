package diameter

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/suggest"
	"github.com/tollbridge/tollbridge/logic"
	"github.com/tollbridge/tollbridge/logic/compat"
)

// maxTimeout keeps a huge timeout from overflowing; the script's own ends it long before.
const maxTimeout = 24 * time.Hour

// arguments are those of request, from either call form.
type arguments struct {
	command     lua.LValue // a name or a code
	avps        lua.LValue
	autoSession bool
	route       string
	application optional
	timeout     time.Duration
}

// optional is a number that a script may have left out.
type optional struct {
	value uint32
	given bool
}

func readArguments(L *lua.LState) (args arguments, err error) {
	args = arguments{command: lua.LNil, avps: lua.LNil}
	if table, ok := L.Get(1).(*lua.LTable); ok {
		err = args.readFields(table)
		return args, err
	}
	args.command, args.avps = L.Get(1), L.Get(2)
	if args.autoSession, err = readFlag("auto_session_id", L.Get(3)); err != nil || L.Get(4) == lua.LNil {
		return args, err
	}
	options, ok := L.Get(4).(*lua.LTable)
	if !ok {
		return args, fmt.Errorf("the options must be a table, not a %s", L.Get(4).Type())
	}
	err = args.readFields(options)
	return args, err
}

func (args *arguments) readFields(table *lua.LTable) (err error) {
	for key, value := range logic.Pairs(table) {
		switch name := key.String(); name {
		case "command":
			args.command = value
		case "code":
			if table.RawGetString("command") == lua.LNil {
				args.command = value
			}
		case "avps":
			args.avps = value
		case "auto_session_id":
			args.autoSession, err = readFlag(name, value)
		case "route":
			args.route = value.String()
		case "application_id":
			args.application, err = readUint32(name, value)
		case "timeout":
			args.timeout, err = readTimeout(value)
		default:
			err = unknownField(name, "command", "code", "avps", "auto_session_id", "route", "application_id", "timeout")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func unknownField(name string, known ...string) error {
	return fmt.Errorf("unknown field %q%s", name, suggest.Hint(name, slices.Values(known)))
}

// readFlag takes 0 for off, although Lua counts 0 as true.
func readFlag(name string, value lua.LValue) (bool, error) {
	switch value {
	case lua.LNil, lua.LFalse, lua.LNumber(0), lua.LString("0"):
		return false, nil
	case lua.LTrue, lua.LNumber(1), lua.LString("1"):
		return true, nil
	}
	return false, fmt.Errorf("%s must be 0, 1, false or true", name)
}

func readUint32(name string, value lua.LValue) (optional, error) {
	n, ok := compat.ToNumber(value)
	if !ok || n != math.Trunc(n) || n < 0 || n > math.MaxUint32 {
		return optional{}, fmt.Errorf("%s must be a whole number from 0 to 4294967295", name)
	}
	return optional{uint32(n), true}, nil
}

func readTimeout(value lua.LValue) (time.Duration, error) {
	seconds, ok := compat.ToNumber(value)
	if !ok || !(seconds > 0) {
		return 0, errors.New("timeout must be a number of seconds above 0")
	}
	return max(1, time.Duration(min(seconds, maxTimeout.Seconds())*float64(time.Second))), nil
}
