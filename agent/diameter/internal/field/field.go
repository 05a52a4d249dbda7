// Package field reads the options that scripts give to the Diameter agent's functions, and words their mistakes.
package field

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// maxTimeout keeps a huge timeout from overflowing; the script's own ends it long before.
const maxTimeout = 24 * time.Hour

// Unknown is the mistake of a name that is none of the known ones.
func Unknown(name string, known ...string) error {
	return fmt.Errorf("unknown field %q%s", name, suggest.Hint(name, slices.Values(known)))
}

// Flag takes 0 for off, although Lua counts 0 as true.
func Flag(name string, value lua.LValue) (bool, error) {
	switch value {
	case lua.LNil, lua.LFalse, lua.LNumber(0), lua.LString("0"):
		return false, nil
	case lua.LTrue, lua.LNumber(1), lua.LString("1"):
		return true, nil
	}
	return false, fmt.Errorf("%s must be 0, 1, false or true", name)
}

// Uint32 takes a number, or a string that spells one.
func Uint32(name string, value lua.LValue) (uint32, error) {
	n, ok := luaval.ToNumber(value)
	if !ok || n != math.Trunc(n) || n < 0 || n > math.MaxUint32 {
		return 0, fmt.Errorf("%s must be a whole number from 0 to 4294967295", name)
	}
	return uint32(n), nil
}

// Timeout takes seconds.
func Timeout(value lua.LValue) (time.Duration, error) {
	seconds, ok := luaval.ToNumber(value)
	if !ok || !(seconds > 0) {
		return 0, errors.New("timeout must be a number of seconds above 0")
	}
	return max(1, time.Duration(min(seconds, maxTimeout.Seconds())*float64(time.Second))), nil
}

// pathError says which AVP is wrong, as in "Subscription-Id/Subscription-Id-Data".
type pathError struct {
	path  string
	cause error
}

func (e *pathError) Error() string { return e.path + ": " + e.cause.Error() }

// Within puts a name before the path of a mistake.
func Within(name string, err error) error {
	if inner, ok := errors.AsType[*pathError](err); ok {
		return &pathError{name + "/" + inner.path, inner.cause}
	}
	return &pathError{name, err}
}
