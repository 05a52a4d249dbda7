package builtin

import (
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

// Time is the part of "n2.n2svcd" that reads the clock.
func (h HostOf) Time() stdlib.Library {
	return stdlib.Library{
		stdlib.Function("time", func(L *lua.LState) int { return luaval.Push(L, lua.LNumber(h(L).Now().Unix())) }),
		stdlib.Function("gettimeofday", h.timeOfDay(lua.LNumber(1), lua.LNumber(2))),
		stdlib.Function("get_time_of_day", h.timeOfDay(lua.LString("seconds"), lua.LString("microseconds"))),
		stdlib.Function("tv_interval", h.interval),
	}
}

func (h HostOf) timeOfDay(secondsKey, microsecondsKey lua.LValue) lua.LGFunction {
	return func(L *lua.LState) int {
		now, table := h(L).Now(), luaval.NewTable(2, 2)
		table.RawSet(secondsKey, lua.LNumber(now.Unix()))
		table.RawSet(microsecondsKey, lua.LNumber(now.Nanosecond()/1000))
		L.Push(table)
		return 1
	}
}

func (h HostOf) interval(L *lua.LState) int {
	to := h(L).Now().Truncate(time.Microsecond)
	if L.Get(2) != lua.LNil {
		to = checkTimeOfDay(L, 2)
	}
	L.Push(lua.LNumber(float64(to.Sub(checkTimeOfDay(L, 1)).Microseconds()) / 1e6))
	return 1
}

func checkTimeOfDay(L *lua.LState, n int) time.Time {
	table := L.CheckTable(n)
	part := func(index int, name string) int64 {
		value := table.RawGetString(name)
		if value == lua.LNil {
			value = table.RawGetInt(index)
		}
		number, ok := luaval.ToNumber(value)
		if !ok {
			L.ArgError(n, "expected the result of gettimeofday or get_time_of_day")
		}
		return int64(number)
	}
	return time.Unix(part(1, "seconds"), part(2, "microseconds")*1000)
}
