package annotation

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

var (
	typeName      = regexp.MustCompile(`^[A-Za-z_][\w.]*`)
	stringLiteral = regexp.MustCompile(`^("[^"]*"|'[^']*')`)
	numberLiteral = regexp.MustCompile(`^-?\d+`)
	fieldName     = regexp.MustCompile(`^(?:([\w.-]+)|\["([^"]+)"\]|\['([^']+)'\])(\??)`)
)

// term is one alternative of a type. Exactly one of name, literal, fields and group is set.
type term struct {
	name    string
	literal string // with its quotes, if it is a string
	fields  []field
	group   union
	inline  bool // it is a table written in place, which may have no fields
	lists   int  // how many [] follow
}

type union []term

type field struct {
	name     string
	optional bool
	types    union
}

// cursor reads LuaLS's syntax for types.
type cursor struct{ rest string }

func (c *cursor) take(token string) bool {
	after, ok := strings.CutPrefix(strings.TrimLeft(c.rest, " \t"), token)
	if ok {
		c.rest = after
	}
	return ok
}

func (c *cursor) match(expression *regexp.Regexp) []string {
	text := strings.TrimLeft(c.rest, " \t")
	found := expression.FindStringSubmatch(text)
	if found != nil {
		c.rest = text[len(found[0]):]
	}
	return found
}

// description is what follows a type.
func (c *cursor) description() string { return strings.TrimLeft(strings.TrimSpace(c.rest), "#@- ") }

func (c *cursor) union() (union, error) {
	var all union
	for more := true; more; more = c.take("|") {
		t, err := c.term()
		if err != nil {
			return nil, err
		}
		for ; strings.HasPrefix(c.rest, "[]"); t.lists++ {
			c.take("[]")
		}
		all = append(all, t)
		if strings.HasPrefix(c.rest, "?") && c.take("?") {
			all = append(all, term{name: "nil"})
		}
	}
	return all, nil
}

func (c *cursor) term() (t term, err error) {
	if c.take("(") {
		t.group, err = c.union()
		if err == nil && !c.take(")") {
			err = errors.New("a ( is not closed")
		}
		return t, err
	}
	if c.take("{") {
		return c.table()
	}
	for _, literal := range []*regexp.Regexp{stringLiteral, numberLiteral} {
		if found := c.match(literal); found != nil {
			return term{literal: found[0]}, nil
		}
	}
	name := c.match(typeName)
	if name == nil {
		return t, fmt.Errorf("expected a type, found %.20q", strings.TrimSpace(c.rest))
	}
	if strings.HasPrefix(c.rest, "<") {
		c.rest = c.rest[strings.LastIndexByte(c.rest, '>')+1:] // table<K, V> is any table
	}
	return term{name: name[0]}, nil
}

func (c *cursor) table() (term, error) {
	t := term{inline: true}
	for !c.take("}") {
		f, err := c.field(":")
		if err != nil {
			return t, err
		}
		t.fields = append(t.fields, f)
		c.take(",")
	}
	return t, nil
}

// field reads a name, the separator and a type.
func (c *cursor) field(separator string) (f field, err error) {
	name := c.match(fieldName)
	if name == nil || !c.take(separator) {
		return f, fmt.Errorf("expected a field's name and type, found %.20q", strings.TrimSpace(c.rest))
	}
	f.name, f.optional = name[1]+name[2]+name[3], name[4] != ""
	f.types, err = c.union()
	return f, err
}
