package stdlib

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
	"github.com/tollbridge/tollbridge/logic/vm"
)

// osLibrary has only the clock functions: the rest of os acts on the process that all requests share.
func osLibrary() Library {
	started := time.Now()
	return Library{
		// Processor time would be that of every request together, so this is elapsed time.
		Function("clock", func(L *lua.LState) int { return luaval.PushNumber(L, now(L).Sub(started).Seconds()) }),
		Function("date", osDate),
		binary("difftime", func(later, earlier float64) float64 { return later - earlier }),
		Function("time", osTime),
	}
}

// now takes the time from the VM's context, if that has a clock.
func now(L *lua.LState) time.Time {
	if clock, ok := vm.Context(L).(interface{ Now() time.Time }); ok {
		return clock.Now()
	}
	return time.Now()
}

func osTime(L *lua.LState) int {
	if L.Get(1) == lua.LNil {
		return luaval.PushNumber(L, float64(now(L).Unix()))
	}
	const required = -1
	table := L.CheckTable(1)
	field := func(name string, fallback int) int {
		if n, ok := luaval.ToNumber(L.GetField(table, name)); ok {
			return int(n)
		}
		if fallback == required {
			L.RaiseError("field '%s' missing in date table", name)
		}
		return fallback
	}
	t := time.Date(field("year", required), time.Month(field("month", required)), field("day", required),
		field("hour", 12), field("min", 0), field("sec", 0), 0, time.Local)
	if summer := L.GetField(table, "isdst"); summer != lua.LNil && lua.LVAsBool(summer) != t.IsDST() {
		t = inOtherSeason(t)
	}
	return luaval.PushNumber(L, float64(t.Unix()))
}

// inOtherSeason reads the same clock time as summer time if t is not, and the other way round.
// Like the GNU C library, it takes the difference to be an hour in a zone that has no other season nearby.
func inOtherSeason(t time.Time) time.Time {
	_, offset := t.Zone()
	start, end := t.ZoneBounds()
	for _, beside := range []time.Time{start.Add(-time.Second), end} {
		if _, other := beside.Zone(); beside.Sub(t).Abs() < 366*24*time.Hour && beside.IsDST() != t.IsDST() {
			return t.Add(time.Duration(offset-other) * time.Second)
		}
	}
	if t.IsDST() {
		return t.Add(time.Hour)
	}
	return t.Add(-time.Hour)
}

func osDate(L *lua.LState) int {
	format, t := optString(L, 1, "%c"), now(L)
	if L.Get(2) != lua.LNil {
		t = time.Unix(int64(checkInt(L, 2)), 0)
	}
	if rest, utc := strings.CutPrefix(format, "!"); utc {
		format = rest
		t = t.In(time.FixedZone("GMT", 0))
	}
	if strings.HasPrefix(format, "*t") {
		return luaval.Push(L, dateTable(t))
	}
	var out strings.Builder
	for m := (meter{L: L}); ; m.spend(64) {
		literal, rest, _ := strings.Cut(format, "%")
		if rest == "" {
			return pushString(L, out.String()+format)
		}
		out.WriteString(literal + strftime(rest[0], t))
		luaval.CheckSize(L, out.Len())
		format = rest[1:]
	}
}

func dateTable(t time.Time) *lua.LTable {
	return Library{
		{"year", lua.LNumber(t.Year())}, {"month", lua.LNumber(t.Month())}, {"day", lua.LNumber(t.Day())},
		{"hour", lua.LNumber(t.Hour())}, {"min", lua.LNumber(t.Minute())}, {"sec", lua.LNumber(t.Second())},
		{"wday", lua.LNumber(t.Weekday() + 1)}, {"yday", lua.LNumber(t.YearDay())}, {"isdst", lua.LBool(t.IsDST())},
	}.Table()
}

// dateLayouts are the conversions of strftime, in the C locale, that Go has a layout for.
var dateLayouts = map[byte]string{
	'a': "Mon", 'A': "Monday", 'b': "Jan", 'B': "January", 'c': time.ANSIC, 'd': "02", 'D': "01/02/06",
	'e': "_2", 'F': time.DateOnly, 'h': "Jan", 'H': "15", 'I': "03", 'j': "002", 'm': "01", 'M': "04",
	'n': "\n", 'p': "PM", 'r': "03:04:05 PM", 'R': "15:04", 'S': "05", 't': "\t", 'T': time.TimeOnly,
	'x': "01/02/06", 'X': time.TimeOnly, 'y': "06", 'Y': "2006", 'z': "-0700", 'Z': "MST", '%': "%",
}

func strftime(conversion byte, t time.Time) string {
	if layout, ok := dateLayouts[conversion]; ok {
		return t.Format(layout)
	}
	isoYear, isoWeek := t.ISOWeek()
	sinceSunday, sinceMonday := int(t.Weekday()), (int(t.Weekday())+6)%7
	switch conversion {
	case 'C':
		return fmt.Sprintf("%02d", t.Year()/100)
	case 'g':
		return fmt.Sprintf("%02d", isoYear%100)
	case 'G':
		return strconv.Itoa(isoYear)
	case 's':
		return strconv.FormatInt(t.Unix(), 10)
	case 'u':
		return strconv.Itoa(sinceMonday + 1)
	case 'U':
		return fmt.Sprintf("%02d", (t.YearDay()+6-sinceSunday)/7)
	case 'V':
		return fmt.Sprintf("%02d", isoWeek)
	case 'w':
		return strconv.Itoa(sinceSunday)
	case 'W':
		return fmt.Sprintf("%02d", (t.YearDay()+6-sinceMonday)/7)
	}
	return string([]byte{'%', conversion})
}
