package logic

import (
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/builtin"
	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/stdlib"
)

var eventID = regexp.MustCompile(`^[A-Z0-9]+-[A-Z0-9]+-[0-9]+$`)

// hostOf lends the running call to the built-in modules.
var hostOf = builtin.HostOf(func(L *lua.LState) builtin.Host { return stateOf(L) })

// n2svcdModule is "n2.n2svcd". It is how a script talks to the engine itself, so it stays out of package builtin.
func (e *Engine) n2svcdModule() stdlib.Library {
	return slices.Concat(stdlib.Library{
		stdlib.Function("handler", declareHandler),
		stdlib.Function("debug", logAt(slog.LevelDebug)),
		stdlib.Function("debug_var", debugVar),
		stdlib.Function("notice", logAt(slog.LevelInfo)),
		stdlib.Function("warning", logAt(slog.LevelWarn)),
		stdlib.Function("wait", wait),
	}, hostOf.Time(), stdlib.Library{
		stdlib.Function("stat_increment", e.incrementStat),
		stdlib.Function("write_edr", e.writeRecord),
	})
}

func logAt(level slog.Level) lua.LGFunction {
	format := luaval.NewFunction(func(L *lua.LState) int {
		L.Push(lua.LString(stdlib.Format(L, 1)))
		return 1
	})
	return func(L *lua.LState) int {
		s, call := stateOf(L), speaker(L)
		if !call.wants(s, level) {
			return 0
		}
		args := make([]lua.LValue, max(1, L.GetTop()))
		for i := range args {
			args[i] = L.Get(i + 1)
		}
		var attrs []slog.Attr
		if level > slog.LevelDebug && len(args) > 1 && eventID.MatchString(args[0].String()) {
			attrs = append(attrs, slog.String("event_id", args[0].String()))
			args = args[1:]
		}
		message := stdlib.Display(L, args[0])
		// A slip in a log line must not fail a request that may already have charged.
		if formatted, err := s.vm.Call(format, args...); err == nil {
			message = formatted.String()
		} else if len(args) > 1 {
			attrs = append(attrs, slog.String("format_error", strings.TrimSpace(err.Error())))
		}
		call.logAndTrace(level, message, attrs...)
		return 0
	}
}

func (c *Call) wants(s *state, level slog.Level) bool {
	return c != nil && (c.Trace != nil || c.logger.Enabled(s, level))
}

func debugVar(L *lua.LState) int {
	if call := speaker(L); call.wants(stateOf(L), slog.LevelDebug) {
		call.logAndTrace(slog.LevelDebug, Inspect(L.Get(1)))
	}
	return 0
}

func wait(L *lua.LState) int {
	call, seconds := Current(L), stdlib.CheckNumber(L, 1)
	if !(seconds >= 0) {
		L.ArgError(1, "expected 0 or more seconds")
	}
	var elapsed <-chan time.Time
	if seconds < time.Until(call.Deadline).Seconds() {
		elapsed = time.After(time.Duration(seconds * float64(time.Second)))
	}
	select {
	case <-elapsed:
	case <-L.Context().Done():
		L.RaiseError("%v", L.Context().Err())
	}
	return 0
}

func (e *Engine) incrementStat(L *lua.LState) int {
	if speaker(L) == nil {
		return 0
	}
	name := stdlib.CheckString(L, 1)
	name = strings.ToValidUTF8(name[:min(len(name), maxStatLength)], "?")
	e.metrics.stats.WithLabelValues(e.metrics.statNames.Admit(name)).Inc()
	return 0
}
