package logic

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/observe/logging"
	"github.com/tollbridge/tollbridge/internal/observe/span"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// errTrialOver ends a trial run at the first thing that would be seen outside.
var errTrialOver = errors.New("the trial reached a side effect")

// Call is one run of one script. The service fills in the first group of fields.
type Call struct {
	ID      string
	Catalog *Catalog // the versions that this call keeps to the end
	Script  *File
	Args    lua.LValue
	// User is the id of the caller on whose behalf the script runs, or "".
	User string
	// Request builds the handler's second argument. It is not called for a handler that takes none.
	Request func() lua.LValue
	Trace   *trace.Trace // may be nil
	Spans   *span.Call   // may be nil
	Trail   *Trail       // may be nil
	// Log has the call's steps. Without one, the engine gives it a log that stores nothing.
	Log *calls.Log
	// Authenticates is set for a module that says who a caller is. Nobody could be charged for its requests.
	Authenticates bool
	// LacksOptionalKey is set for a request that may pay without its operation's key.
	LacksOptionalKey bool
	Urgency

	Deadline time.Time

	logger   *slog.Logger
	state    *state // while it runs
	sealedBy string // the function that forbids effects just now, if any
	cause    string
	trial    bool
	// declared is what the script has told n2svcd.handler in a trial.
	declared keyOptions
	locals   []any // pointers, each of another type
}

// Trail lists a call's requests for the access log.
type Trail struct {
	SessionIDs  []string
	ResultCodes []*uint32 // nil where there was none
}

// Upkeep makes a call that runs no script, for what an agent does by itself to finish earlier work.
func Upkeep(id, name string, deadline time.Time, logger *slog.Logger) *Call {
	return &Call{ID: id, Script: &File{Name: name}, Deadline: deadline, Urgency: Urgency{isUpkeep: true}, logger: logger}
}

// Current returns the call that L is running. Every function with an effect outside Lua starts with it.
func Current(L *lua.LState) *Call {
	call := stateOf(L).call
	if call.trial {
		vm.Exit(errTrialOver)
	}
	if call.sealedBy != "" {
		L.RaiseError("the function given to %s may run twice, so it may not reach outside", call.sealedBy)
	}
	return call
}

// speaker is Current for a function that only logs or counts. The trial of a script that
// may declare a replay key has to get past those, and then gets nil.
func speaker(L *lua.LState) *Call {
	call := stateOf(L).call
	switch {
	case !call.trial:
		return call
	case call.Script.Library || !strings.Contains(call.Script.Source, replayKeyOption):
		vm.Exit(errTrialOver)
	}
	return nil
}

// Sealed runs Lua code that may log, but not reach outside. by names the function that asks for that.
func (c *Call) Sealed(by string, run func()) {
	c.sealedBy = by
	defer func() { c.sealedBy = "" }()
	run()
}

// Expose makes a value that the script has returned to Go code readable there. A module's arguments, and a handler's result, are so already.
func (c *Call) Expose(value lua.LValue) lua.LValue {
	if views := &c.state.views; views.InUse() {
		views.FillAll(value)
	}
	return value
}

// Defer gives a table that is built only if something reads it. build makes a new one, to which nothing else refers.
func (c *Call) Defer(build func() *lua.LTable) *lua.LTable { return c.state.views.Defer(build) }

// Continue calls a function that the handler returned. It is only for Execute's callback, and has the same errors.
func (c *Call) Continue(fn *lua.LFunction) error {
	_, err := c.state.vm.Call(fn)
	_, err = c.classify(err)
	return err
}

// Local returns the call's own value of type T. An agent keeps there what it must remember until the call ends.
func Local[T any](c *Call) *T {
	for _, local := range c.locals {
		if found, ok := local.(*T); ok {
			return found
		}
	}
	made := new(T)
	c.locals = append(c.locals, made)
	return made
}

// Keep makes a value the one that Local returns for its type.
func Keep[T any](c *Call, local *T) { c.locals = append(c.locals, local) }

// Running returns the call that L is running, for a function that has no effect outside Lua.
func Running(L *lua.LState) *Call { return stateOf(L).call }

// Fail raises the Lua error "cause: detail". If the script lets it through, the caller is told only the cause.
func (c *Call) Fail(L *lua.LState, cause, detail string) {
	L.RaiseError("%s", c.Failure(cause, detail))
}

// Failure returns the error that Fail raises, for the script to raise if it chooses.
func (c *Call) Failure(cause, detail string) string {
	c.cause = cause
	return cause + ": " + detail
}

// Print writes a line that carries the request id.
func (c *Call) Print(level slog.Level, message string, attrs ...slog.Attr) {
	c.log(context.Background(), level, message, attrs)
}

// PrintAlways is Print for a line that must be kept, however many there are like it.
func (c *Call) PrintAlways(level slog.Level, message string, attrs ...slog.Attr) {
	c.log(logging.Always, level, message, attrs)
}

func (c *Call) log(ctx context.Context, level slog.Level, message string, attrs []slog.Attr) {
	attrs = append(attrs, slog.String("request_id", c.ID), slog.String("script", c.Script.Name))
	c.logger.LogAttrs(ctx, level, message, c.Spans.AppendIDs(attrs)...)
}

// logAndTrace is for the script's own lines.
func (c *Call) logAndTrace(level slog.Level, message string, attrs ...slog.Attr) {
	c.PrintAlways(level, message, attrs...)
	if c.Trace != nil {
		c.Trace.Add(trace.Log, fmt.Sprintf("%s %s", level, message), "")
	}
}
