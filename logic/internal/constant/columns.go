package constant

import (
	"cmp"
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
	converter := newConverter(d.Decimal)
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
			row, err = converter.convert(row, d.Columns, layouts[row.keys])
		}
		if err != nil {
			return nil, problem.At(f.Path, 0, "%s %v", f.row(i), err)
		}
		typed.items = append(typed.items, row)
	}
	return &File{Path: f.Path, Value: typed}, nil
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
			return nil, missingColumn(c.Name, given)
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

func missingColumn(name string, given *keys) error {
	others := (&Table{keys: given}).names()
	slices.Sort(others)
	return fmt.Errorf("has no column %q%s; it has %.200q", name, suggest.Hint(name, slices.Values(others)), strings.Join(others, ", "))
}

// converter reads the declared cells of one file.
type converter struct {
	mark string
	// currencies has the sign or the code that each column's amounts have had.
	currencies map[string]string
}

func newConverter(mark string) *converter { return &converter{mark, map[string]string{}} }

func (c *converter) convert(row *Table, columns []Column, l *layout) (*Table, error) {
	converted := &Table{items: row.items, keys: l.keys, values: slices.Clone(row.values)}
	for i, column := range columns {
		value := row.values[l.places[i]]
		text, err := c.read(value, column)
		if err != nil {
			return nil, fmt.Errorf("has the %s %.80q: %w", column.Name, value.String(), err)
		}
		converted.values[l.places[i]] = lua.LString(text)
	}
	return converted, nil
}

func (c *converter) read(value lua.LValue, column Column) (string, error) {
	text, isText := luaval.ToString(value)
	switch {
	case !isText:
		return "", errors.New("that is not text or a number")
	case column.Type == Money && value.Type() == lua.LTNumber:
		return decimal.FromLocal(text, ".")
	}
	return c.readText(text, column)
}

func (c *converter) readText(text string, column Column) (string, error) {
	switch bare := csvtext.Unwrap(strings.TrimSpace(text)); {
	case column.Type == Text:
		return text, nil
	case isRounded(text):
		return "", errors.New("a spreadsheet has rounded it; format that column as text")
	case column.Type == Money:
		return c.readMoney(bare, column.Name)
	case !decimal.IsDigits(strings.TrimPrefix(bare, "+")):
		return "", errors.New("it must be digits only")
	default:
		return strings.TrimPrefix(bare, "+"), nil
	}
}

// readMoney drops a currency only if the column has no other, since the script will not see it.
func (c *converter) readMoney(text, column string) (string, error) {
	amount, currency := decimal.CutCurrency(text)
	earlier := c.currencies[column]
	if currency != "" && earlier != "" && currency != earlier {
		return "", fmt.Errorf("a row above has %s; write the amounts alone, and give the currency a column of its own", earlier)
	}
	c.currencies[column] = cmp.Or(currency, earlier)
	return decimal.FromLocal(amount, c.mark)
}
