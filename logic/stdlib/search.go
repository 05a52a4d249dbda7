package stdlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// newMatcher takes the subject and the pattern from the first two arguments.
func newMatcher(L *lua.LState) matcher {
	return matcher{meter: meter{L: L}, subject: CheckString(L, 1), pattern: CheckString(L, 2)}
}

func (m *matcher) cutAnchor() (anchored bool) {
	m.pattern, anchored = strings.CutPrefix(m.pattern, "^")
	return anchored
}

// search finds the first match at or after from. end is noMatch if there is none.
func (m *matcher) search(from int, anchored bool) (start, end int) {
	for start = from; start <= len(m.subject); start++ {
		end = m.matchAt(start)
		if end != noMatch || anchored {
			return start, end
		}
	}
	return start, noMatch
}

func (m *matcher) initialOffset() int {
	return max(0, min(fromStart(optInt(m.L, 3, 1), len(m.subject))-1, len(m.subject)))
}

func stringFind(L *lua.LState) int {
	m := newMatcher(L)
	from := m.initialOffset()
	if L.ToBool(4) || !strings.ContainsAny(m.pattern, "^$*+?.([%-") {
		at := strings.Index(m.subject[from:], m.pattern)
		if at < 0 {
			return luaval.Push(L, lua.LNil)
		}
		return luaval.Push(L, lua.LNumber(from+at+1), lua.LNumber(from+at+len(m.pattern)))
	}
	start, end := m.search(from, m.cutAnchor())
	if end == noMatch {
		return luaval.Push(L, lua.LNil)
	}
	luaval.Push(L, lua.LNumber(start+1), lua.LNumber(end))
	return 2 + m.pushCaptures(start, end, 0)
}

func stringMatch(L *lua.LState) int {
	m := newMatcher(L)
	start, end := m.search(m.initialOffset(), m.cutAnchor())
	if end == noMatch {
		return luaval.Push(L, lua.LNil)
	}
	return m.pushCaptures(start, end, 1)
}

func stringGmatch(L *lua.LState) int {
	m, from := newMatcher(L), 0
	return luaval.Push(L, luaval.NewFunction(func(L *lua.LState) int {
		m.L = L // the iterator may be called under another pcall
		start, end := m.search(from, false)
		if end == noMatch {
			return 0
		}
		from = max(end, start+1)
		return m.pushCaptures(start, end, 1)
	}))
}

func stringGsub(L *lua.LState) int {
	m := newMatcher(L)
	replacement := L.Get(3)
	L.CheckTypes(3, lua.LTString, lua.LTNumber, lua.LTTable, lua.LTFunction)
	anchored, limit := m.cutAnchor(), optInt(L, 4, len(m.subject)+1)
	if anchored {
		limit = min(limit, 1)
	}
	var out strings.Builder
	copied, count := 0, 0
	for from := 0; count < limit; count++ {
		start, end := m.search(from, anchored)
		if end == noMatch {
			break
		}
		out.WriteString(m.subject[copied:start])
		m.replace(&out, replacement, start, end)
		luaval.CheckSize(L, out.Len()+len(m.subject)-end)
		copied, from = end, max(end, start+1)
	}
	out.WriteString(m.subject[copied:])
	return luaval.Push(L, lua.LString(out.String()), lua.LNumber(count))
}

func (m *matcher) replace(out *strings.Builder, replacement lua.LValue, start, end int) {
	m.spend(1)
	var value lua.LValue
	switch replacement.Type() {
	case lua.LTTable:
		value = m.L.GetTable(replacement, m.captured(0, start, end))
	case lua.LTFunction:
		m.L.Push(replacement)
		m.L.Call(m.pushCaptures(start, end, 1), 1)
		value = m.L.Get(-1)
		m.L.Pop(1)
	default:
		template, _ := luaval.ToString(replacement)
		m.expand(out, template, start, end)
		return
	}
	text, ok := luaval.ToString(value)
	if lua.LVIsFalse(value) {
		text = m.subject[start:end]
	} else if !ok {
		m.L.RaiseError("invalid replacement value (a %s)", value.Type())
	}
	out.WriteString(text)
}

func (m *matcher) expand(out *strings.Builder, template string, start, end int) {
	m.spend(len(template))
	for {
		literal, rest, found := strings.Cut(template, "%")
		out.WriteString(literal)
		switch {
		case !found:
			return
		case rest == "":
			m.L.RaiseError("invalid use of '%%' in replacement string")
		case rest[0] == '0':
			out.WriteString(m.subject[start:end])
		case isDigit(rest[0]):
			text, _ := luaval.ToString(m.captured(int(rest[0]-'1'), start, end))
			out.WriteString(text)
		default:
			out.WriteByte(rest[0])
		}
		luaval.CheckSize(m.L, out.Len())
		template = rest[1:]
	}
}
