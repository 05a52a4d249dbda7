package xmltree

import (
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// characters adds the character data at the current position to the open element's text.
func (p *parser) characters(raw string) error {
	if plainText.covers(raw) {
		p.text = append(p.text, raw...)
		p.pos += len(raw)
		return nil
	}
	if at := strings.Index(raw, "]]>"); at >= 0 {
		p.pos += at
		return p.fail(`"]]>" is not allowed in text; write ]]&gt;`)
	}
	err := p.unescape(raw, p.pos, false)
	p.pos += len(raw)
	return err
}

func (p *parser) cdata() error {
	raw, err := p.until("]]>", "a CDATA section")
	p.text = append(p.text, strings.ReplaceAll(strings.ReplaceAll(raw, "\r\n", "\n"), "\r", "\n")...)
	return err
}

// popText removes and returns the text gathered since mark.
func (p *parser) popText(mark int, hasChildren bool) string {
	text := p.text[mark:]
	p.text = p.text[:mark]
	if hasChildren && !slices.ContainsFunc(text, func(c byte) bool { return !isSpace(c) }) {
		return ""
	}
	return string(text)
}

func (p *parser) attributeValue(raw string, offset int) (string, error) {
	if plainAttribute.covers(raw) {
		return raw, nil
	}
	if strings.Contains(raw, "<") {
		return "", p.fail(`"<" is not allowed in an attribute value; write &lt;`)
	}
	mark := len(p.text)
	err := p.unescape(raw, offset, true)
	return p.popText(mark, false), err
}

// unescape appends raw with references expanded and line ends normalised (XML 1.0, 2.11 and 3.3.3).
func (p *parser) unescape(raw string, offset int, attribute bool) error {
	for i := 0; i < len(raw); i++ {
		switch c := raw[i]; {
		case c == '&':
			name, _, closed := strings.Cut(raw[i+1:], ";")
			r, known := reference(name)
			if !closed || !known {
				p.pos = offset + i
				return p.fail("%s is not a known reference; write &amp; for an ampersand", p.found())
			}
			p.text = utf8.AppendRune(p.text, r)
			i += len(name) + 1
		case c == '\r' && strings.HasPrefix(raw[i+1:], "\n"):
		case c < ' ' && attribute:
			p.text = append(p.text, ' ')
		case c == '\r':
			p.text = append(p.text, '\n')
		default:
			p.text = append(p.text, c)
		}
	}
	return nil
}

func reference(name string) (rune, bool) {
	switch name {
	case "lt":
		return '<', true
	case "gt":
		return '>', true
	case "amp":
		return '&', true
	case "apos":
		return '\'', true
	case "quot":
		return '"', true
	}
	digits, numeric := strings.CutPrefix(name, "#")
	base := 10
	if hex, ok := strings.CutPrefix(digits, "x"); ok {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 21)
	return rune(code), numeric && err == nil && isChar(rune(code))
}
