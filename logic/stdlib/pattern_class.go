package stdlib

// classEnd returns the offset after the single-character class that starts at pattern[p].
func (m *matcher) classEnd(p int) int {
	switch m.pattern[p] {
	case '%':
		if p+1 == len(m.pattern) {
			m.L.RaiseError("malformed pattern (ends with '%%')")
		}
		return p + 2
	case '[':
		return m.setEnd(p)
	}
	return p + 1
}

func (m *matcher) setEnd(p int) int {
	first := p + 1
	if first < len(m.pattern) && m.pattern[first] == '^' {
		first++
	}
	for i := first; i < len(m.pattern); i++ {
		if m.pattern[i] == '%' {
			i++
		} else if m.pattern[i] == ']' && i > first {
			m.spend(i - p)
			return i + 1
		}
	}
	m.L.RaiseError("malformed pattern (missing ']')")
	return 0
}

// accepts reports whether the subject has a byte of this class at offset s.
func (m *matcher) accepts(class string, s int) bool {
	if s >= len(m.subject) {
		return false
	}
	m.spend(len(class))
	switch c := m.subject[s]; class[0] {
	case '.':
		return true
	case '%':
		return inClass(class[1], c)
	case '[':
		return inSet(class, c)
	default:
		return class[0] == c
	}
}

// inSet takes the set with its brackets.
func inSet(set string, c byte) bool {
	items, wanted := set[1:len(set)-1], true
	if items[0] == '^' {
		items, wanted = items[1:], false
	}
	for items != "" {
		size, found := 1, items[0] == c
		if items[0] == '%' && len(items) > 1 {
			size, found = 2, inClass(items[1], c)
		} else if len(items) > 2 && items[1] == '-' {
			size = 3
			found = items[0] <= c && c <= items[2]
		}
		if found {
			return wanted
		}
		items = items[size:]
	}
	return !wanted
}

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

// inClass judges by the C locale. A capital letter names the complement.
func inClass(class, c byte) bool {
	if !isLetter(class) {
		return class == c
	}
	var found bool
	switch class | 0x20 {
	case 'a':
		found = isLetter(c)
	case 'c':
		found = c < ' ' || c == 0x7F
	case 'd':
		found = isDigit(c)
	case 'l':
		found = isLetter(c) && c >= 'a'
	case 'p':
		found = c > ' ' && c < 0x7F && !isLetter(c) && !isDigit(c)
	case 's':
		found = c == ' ' || '\t' <= c && c <= '\r'
	case 'u':
		found = isLetter(c) && c < 'a'
	case 'w':
		found = isLetter(c) || isDigit(c)
	case 'x':
		found = isDigit(c) || isLetter(c) && c|0x20 <= 'f'
	case 'z':
		found = c == 0
	default:
		return class == c
	}
	return found == (class >= 'a')
}
