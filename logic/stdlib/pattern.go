package stdlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// gopher-lua's pattern matcher ignores the timeout, lacks %f, and copies the subject for every
// match. This one backtracks in place and allocates nothing.

const (
	maxCaptures     = 32
	maxPatternDepth = 400
	noMatch         = -1
)

// The end of a capture that has no text.
const (
	unfinished   = -1
	positionOnly = -2
)

type capture struct{ start, end int }

type matcher struct {
	meter
	subject, pattern string
	captures         [maxCaptures]capture
	count            int
}

// matchAt returns where a match that starts at offset s ends, or noMatch.
func (m *matcher) matchAt(s int) int {
	m.count = 0
	return m.match(s, 0, 0)
}

// match matches pattern[p:] against subject[s:].
func (m *matcher) match(s, p, depth int) int {
	if depth > maxPatternDepth {
		m.L.RaiseError("pattern too complex")
	}
	for s != noMatch && p < len(m.pattern) {
		m.spend(1)
		switch rest := m.pattern[p:]; {
		case rest[0] == '(':
			return m.openCapture(s, p, depth)
		case rest[0] == ')':
			return m.closeCapture(s, p, depth)
		case rest == "$":
			return only(s, s == len(m.subject))
		case len(rest) > 1 && rest[0] == '%' && (rest[1] == 'b' || rest[1] == 'f' || isDigit(rest[1])):
			s, p = m.special(s, p)
		default:
			end := m.classEnd(p)
			if end < len(m.pattern) && strings.IndexByte("?*+-", m.pattern[end]) >= 0 {
				return m.repeat(s, m.pattern[p:end], end, depth)
			}
			s = only(s+1, m.accepts(m.pattern[p:end], s))
			p = end
		}
	}
	return s
}

func only(s int, matched bool) int {
	if matched {
		return s
	}
	return noMatch
}

// repeat matches a class under the quantifier at pattern[q], and then the rest of the pattern.
func (m *matcher) repeat(s int, class string, q, depth int) int {
	quantifier, least := m.pattern[q], s
	if quantifier == '-' {
		for ; ; s++ {
			if end := m.match(s, q+1, depth+1); end != noMatch || !m.accepts(class, s) {
				return end
			}
		}
	}
	for m.accepts(class, s) && (quantifier != '?' || s == least) {
		s++
	}
	if quantifier == '+' {
		least++
	}
	for ; s >= least; s-- {
		if end := m.match(s, q+1, depth+1); end != noMatch {
			return end
		}
	}
	return noMatch
}

func (m *matcher) openCapture(s, p, depth int) int {
	if m.count == maxCaptures {
		m.L.RaiseError("too many captures")
	}
	m.captures[m.count] = capture{s, unfinished}
	if strings.HasPrefix(m.pattern[p:], "()") {
		m.captures[m.count].end = positionOnly
		p++
	}
	m.count++
	end := m.match(s, p+1, depth+1)
	if end == noMatch {
		m.count--
	}
	return end
}

func (m *matcher) closeCapture(s, p, depth int) int {
	open := m.count - 1
	for open >= 0 && m.captures[open].end != unfinished {
		open--
	}
	if open < 0 {
		m.L.RaiseError("invalid pattern capture")
	}
	m.captures[open].end = s
	end := m.match(s, p+1, depth+1)
	if end == noMatch {
		m.captures[open].end = unfinished
	}
	return end
}

// special matches %b, %f or a back reference, and returns the next offsets in subject and pattern.
func (m *matcher) special(s, p int) (int, int) {
	switch kind := m.pattern[p+1]; kind {
	case 'b':
		if p+4 > len(m.pattern) {
			m.L.RaiseError("unbalanced pattern")
		}
		return m.balanced(s, m.pattern[p+2], m.pattern[p+3]), p + 4
	case 'f':
		if !strings.HasPrefix(m.pattern[p+2:], "[") {
			m.L.RaiseError("missing '[' after '%%f' in pattern")
		}
		end := m.classEnd(p + 2)
		set := m.pattern[p+2 : end]
		return only(s, !inSet(set, m.byteAt(s-1)) && inSet(set, m.byteAt(s))), end
	default:
		index := int(kind) - '1'
		if index < 0 || index >= m.count || m.captures[index].end < 0 {
			m.L.RaiseError("invalid capture index")
		}
		text := m.subject[m.captures[index].start:m.captures[index].end]
		m.spend(len(text))
		return only(s+len(text), strings.HasPrefix(m.subject[s:], text)), p + 2
	}
}

func (m *matcher) byteAt(s int) byte {
	if s < 0 || s >= len(m.subject) {
		return 0
	}
	return m.subject[s]
}

func (m *matcher) balanced(s int, opening, closing byte) int {
	if s >= len(m.subject) || m.subject[s] != opening {
		return noMatch
	}
	for open := 1; s+1 < len(m.subject); {
		m.spend(1)
		s++
		switch m.subject[s] {
		case closing:
			open--
			if open == 0 {
				return s + 1
			}
		case opening:
			open++
		}
	}
	return noMatch
}

// captured returns capture i of the match subject[start:end]. With no captures, the first is the whole match.
func (m *matcher) captured(i, start, end int) lua.LValue {
	if i == 0 && m.count == 0 {
		return lua.LString(m.subject[start:end])
	}
	if i >= m.count {
		m.L.RaiseError("invalid capture index")
	}
	c := m.captures[i]
	switch c.end {
	case unfinished:
		m.L.RaiseError("unfinished capture")
	case positionOnly:
		return lua.LNumber(c.start + 1)
	}
	return lua.LString(m.subject[c.start:c.end])
}

// pushCaptures pushes all captures, and at least the given number of values.
func (m *matcher) pushCaptures(start, end, least int) int {
	count := max(m.count, least)
	for i := range count {
		m.L.Push(m.captured(i, start, end))
	}
	return count
}
