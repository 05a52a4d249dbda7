package constant

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/csvtext"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// ColumnType says what a column's cells must be.
type ColumnType string

// The types.
const (
	Text   ColumnType = "text"
	Digits ColumnType = "digits"
	Money  ColumnType = "money"
)

// Column is one that a script declares.
type Column struct {
	Name string
	Type ColumnType
}

// Declaration is what a script says of a file's rows.
type Declaration struct {
	Columns []Column
	// Decimal is "." or ",", or empty if each amount must show that itself.
	Decimal string
	// Encoding is that of a CSV file, or empty for UTF-8.
	Encoding string
}

// IsHeader reports whether a row names all the columns. With none declared, no row is known to be the header.
func (d Declaration) IsHeader(cells []string) bool {
	return len(d.Columns) > 0 && !slices.ContainsFunc(d.Columns, func(c Column) bool {
		return !slices.ContainsFunc(cells, func(cell string) bool { return strings.EqualFold(cell, c.Name) })
	})
}

// Typed gives the rows with their declared columns checked, and spelt as declared.
func (f *File) Typed(d Declaration) (*File, error) {
	rows, ok := f.Value.(*Table)
	if !ok || len(rows.values) > 0 {
		return nil, problem.At(f.Path, 0, "only a list of rows can have columns")
	}
	layouts := map[*keys]*layout{}
	if f.header != nil {
		l, err := d.layoutOf(f.header)
		if err != nil {
			return nil, problem.At(f.Path, 0, "the file %v", err)
		}
		layouts[f.header] = l
	}
	typed := &Table{}
	for i, item := range rows.items {
		row, ok := item.(*Table)
		if !ok || row.keys == nil {
			return nil, problem.At(f.Path, 0, "%s has no columns", f.row(i))
		}
		var err error
		if layouts[row.keys] == nil {
			layouts[row.keys], err = d.layoutOf(row.keys)
		}
		if err == nil {
			row, err = d.convert(row, layouts[row.keys])
		}
		if err != nil {
			return nil, problem.At(f.Path, 0, "%s %v", f.row(i), err)
		}
		typed.items = append(typed.items, row)
	}
	return &File{Path: f.Path, Value: typed, lines: f.lines}, nil
}

// layout has a row's names as they are declared, and the place of each declared column.
type layout struct {
	keys   *keys
	places []int
}

func (d Declaration) layoutOf(given *keys) (*layout, error) {
	l, names := &layout{keys: newKeys()}, slices.Clone(given.list)
	for _, c := range d.Columns {
		fits := func(name lua.LValue) bool { return strings.EqualFold(name.String(), c.Name) }
		at := slices.IndexFunc(names, fits)
		if at < 0 {
			others := (&Table{keys: given}).names()
			slices.Sort(others)
			return nil, fmt.Errorf("has no column %q%s; it has %.200q", c.Name, suggest.Hint(c.Name, slices.Values(others)), strings.Join(others, ", "))
		}
		if slices.ContainsFunc(names[at+1:], fits) {
			return nil, fmt.Errorf("has two columns named %q", c.Name)
		}
		names[at] = lua.LString(c.Name)
		l.places = append(l.places, at)
	}
	for _, name := range names {
		l.keys.add(name)
	}
	return l, nil
}

func (d Declaration) convert(row *Table, l *layout) (*Table, error) {
	converted := &Table{items: row.items, keys: l.keys, values: slices.Clone(row.values)}
	for i, c := range d.Columns {
		value := row.values[l.places[i]]
		text, err := d.read(value, c.Type)
		if err != nil {
			return nil, fmt.Errorf("has the %s %.80q: %w", c.Name, value.String(), err)
		}
		converted.values[l.places[i]] = lua.LString(text)
	}
	return converted, nil
}

func (d Declaration) read(value lua.LValue, t ColumnType) (string, error) {
	text, isText := luaval.ToString(value)
	switch {
	case !isText:
		return "", errors.New("that is not text or a number")
	case t == Text:
		return text, nil
	case rounded.MatchString(text):
		return "", errors.New("a spreadsheet has rounded it; format that column as text")
	case t == Money && value.Type() == lua.LTNumber:
		return decimal.FromLocal(text, ".")
	case t == Money:
		return decimal.FromLocal(csvtext.Unwrap(strings.TrimSpace(text)), d.Decimal)
	}
	digits := strings.TrimPrefix(csvtext.Unwrap(strings.TrimSpace(text)), "+")
	if digits == "" || !decimal.IsDigits(digits) {
		return "", errors.New("it must be digits only")
	}
	return digits, nil
}
