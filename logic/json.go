package logic

import (
	"errors"
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/internal/constant"
)

// ReadArguments decodes a caller's JSON. A number with a fraction becomes a decimal string. The error names the place.
func ReadArguments(text string) (lua.LValue, error) {
	value, err := constant.DecodeArguments(text, Marker)
	if mistake, ok := errors.AsType[*constant.JSONError](err); ok && mistake.Pointer != "" {
		return nil, fmt.Errorf("line %d, at %.200s: %w", mistake.Line, mistake.Pointer, mistake.Cause)
	}
	return constant.Copy(value), err
}

// EncodeJSON is json.encode for what the handler has returned. It is only for Execute's callback.
func (c *Call) EncodeJSON(value lua.LValue) (string, error) {
	return constant.EncodeJSON(value, Marker, &c.state.views)
}

// EncodeJSON is json.encode for an argument of a module's function.
func EncodeJSON(L *lua.LState, value lua.LValue) (string, error) { return Running(L).EncodeJSON(value) }
