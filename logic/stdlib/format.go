package stdlib

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// Format is string.format with its format at index first. gopher-lua's hands the
// arguments to Go's fmt, whose verbs are not C's and whose errors end up in the result.
func Format(L *lua.LState, first int) string {
	var out strings.Builder
	rest, arg := CheckString(L, first), first
	for {
		literal, after, found := strings.Cut(rest, "%")
		out.WriteString(literal)
		if !found {
			return out.String()
		}
		rest, found = strings.CutPrefix(after, "%")
		if found {
			out.WriteByte('%')
			continue
		}
		var d directive
		rest = d.parse(L, after)
		arg++
		if arg > L.GetTop() {
			L.ArgError(arg, "no value")
		}
		out.WriteString(d.apply(L, arg))
		luaval.CheckSize(L, out.Len())
	}
}

// directive is one conversion of C's printf.
type directive struct {
	flags     string
	width     int
	precision int // -1 if none was given
	verb      byte
}

func (d *directive) parse(L *lua.LState, text string) (rest string) {
	rest = strings.TrimLeft(text, "-+ #0")
	d.flags = text[:len(text)-len(rest)]
	d.precision = -1
	d.width, rest = twoDigits(L, rest)
	if after, ok := strings.CutPrefix(rest, "."); ok {
		d.precision, rest = twoDigits(L, after)
	}
	if rest == "" {
		L.RaiseError("invalid option '%%%s' to 'format'", text)
	}
	d.verb = rest[0]
	return rest[1:]
}

func twoDigits(L *lua.LState, text string) (int, string) {
	rest := strings.TrimLeft(text, "0123456789")
	if len(text)-len(rest) > 2 {
		L.RaiseError("invalid format (width or precision too long)")
	}
	n, _ := strconv.Atoi(text[:len(text)-len(rest)])
	return n, rest
}

func (d *directive) has(flag byte) bool { return strings.IndexByte(d.flags, flag) >= 0 }

func (d *directive) apply(L *lua.LState, arg int) string {
	switch d.verb {
	case 'd', 'i', 'u', 'o', 'x', 'X':
		n := CheckNumber(L, arg)
		if !(n >= -1<<63 && (n < 1<<63 || n < 1<<64 && !d.signed())) {
			L.ArgError(arg, "number has no integer value")
		}
		return d.integer(n)
	case 'e', 'E', 'f', 'g', 'G':
		return d.float(CheckNumber(L, arg))
	case 'c':
		return d.pad("", string([]byte{byte(checkInt(L, arg))}), false)
	case 'q':
		return `"` + strings.NewReplacer(`"`, `\"`, `\`, `\\`, "\n", "\\\n", "\r", `\r`, "\x00", `\000`).Replace(CheckString(L, arg)) + `"`
	case 's':
		text := Display(L, L.Get(arg))
		if d.precision >= 0 {
			text = text[:min(len(text), d.precision)]
		}
		return d.pad("", text, false)
	}
	L.RaiseError("invalid option '%%%c' to 'format'", d.verb)
	return ""
}

func (d *directive) signed() bool { return d.verb == 'd' || d.verb == 'i' }

func (d *directive) integer(n float64) string {
	prefix := ""
	base := 10
	bits := uint64(math.Abs(n))
	switch {
	case d.signed():
		prefix = d.sign(n <= -1)
	case n < 0:
		bits = -bits
	}
	switch d.verb {
	case 'o':
		base = 8
	case 'x', 'X':
		base = 16
	}
	digits := strconv.FormatUint(bits, base)
	if bits == 0 && d.precision == 0 {
		digits = ""
	}
	digits = strings.Repeat("0", max(0, d.precision-len(digits))) + digits
	switch {
	case d.has('#') && base == 16 && bits != 0:
		prefix = "0x"
	case d.has('#') && base == 8 && !strings.HasPrefix(digits, "0"):
		digits = "0" + digits
	}
	return d.matchCase(d.pad(prefix, digits, d.precision < 0))
}

func (d *directive) float(n float64) string {
	if math.IsInf(n, 0) || math.IsNaN(n) {
		return d.matchCase(d.pad(d.sign(n < 0), luaval.FormatNumber(math.Abs(n)), false))
	}
	precision, format := d.precision, "%.*"
	if precision < 0 {
		precision = 6
	} else if precision == 0 && d.verb|0x20 == 'g' {
		precision = 1
	}
	if d.has('#') {
		format = "%#.*"
	}
	return d.pad(d.sign(n < 0), fmt.Sprintf(format+string(d.verb), precision, math.Abs(n)), true)
}

func (d *directive) matchCase(text string) string {
	if d.verb < 'a' {
		return strings.ToUpper(text)
	}
	return text
}

func (d *directive) sign(negative bool) string {
	switch {
	case negative:
		return "-"
	case d.has('+'):
		return "+"
	case d.has(' '):
		return " "
	}
	return ""
}

func (d *directive) pad(prefix, body string, zerosAllowed bool) string {
	missing := max(0, d.width-len(prefix)-len(body))
	switch {
	case d.has('-'):
		return prefix + body + strings.Repeat(" ", missing)
	case d.has('0') && zerosAllowed:
		return prefix + strings.Repeat("0", missing) + body
	}
	return strings.Repeat(" ", missing) + prefix + body
}
