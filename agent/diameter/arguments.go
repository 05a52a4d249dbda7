package diameter

import (
	"fmt"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/agent/diameter/internal/exchange"
	"github.com/tollbridge/tollbridge/agent/diameter/internal/field"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// arguments are those of request, from either call form.
type arguments struct {
	command     lua.LValue // a name or a code
	avps        lua.LValue
	autoSession bool
	route       string
	application optional
	timeout     time.Duration
	payment     *exchange.Declaration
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
	args.command = L.Get(1)
	args.avps = L.Get(2)
	args.autoSession, err = field.Flag("auto_session_id", L.Get(3))
	if err != nil || L.Get(4) == lua.LNil {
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
	for key, value := range luaval.Pairs(table) {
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
			args.autoSession, err = field.Flag(name, value)
		case "route":
			args.route = value.String()
		case "application_id":
			args.application, err = readUint32(name, value)
		case "timeout":
			args.timeout, err = field.Timeout(value)
		case "payment":
			args.payment, err = readPayment(value)
		default:
			err = field.Unknown(name, "command", "code", "avps", "auto_session_id", "route", "application_id", "timeout", "payment")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func readUint32(name string, value lua.LValue) (optional, error) {
	n, err := field.Uint32(name, value)
	return optional{n, err == nil}, err
}
