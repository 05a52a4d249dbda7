package constant

import (
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// File is the content of a JSON or Lua data file.
type File struct {
	Path  string
	Value lua.LValue
}

var rounded = regexp.MustCompile(`^\d[.,]\d+E\+\d\d$`)

// isRounded knows how a spreadsheet saves a long number, such as an MSISDN, whose cell is not text.
func isRounded(cell string) bool { return strings.Contains(cell, "E+") && rounded.MatchString(cell) }

func checkKey(key, column string) error {
	switch {
	case key == "":
		return fmt.Errorf("has no text or number in the column %q", column)
	case isRounded(key):
		return fmt.Errorf("has the %s %q, which a spreadsheet has rounded; format that column as text", column, key)
	}
	return nil
}

// Index gives the rows by their value in a column, which each must have. Only equal rows may share one, and count once.
func (f *File) Index(column string) (*Table, error) {
	rows, ok := f.Value.(*Table)
	if !ok || len(rows.values) > 0 {
		return nil, problem.At(f.Path, 0, "only a list of rows can be indexed by %q", column)
	}
	index := &Table{keys: newKeys(), byText: true}
	for i, item := range rows.items {
		row, ok := item.(*Table)
		if !ok {
			return nil, problem.At(f.Path, 0, "%s is not a table, and so has no %q", f.row(i), column)
		}
		if row.get(lua.LString(column)) == lua.LNil {
			return nil, problem.At(f.Path, 0, "%s has no column %q%s", f.row(i), column, suggest.Hint(column, slices.Values(row.names())))
		}
		key, _ := luaval.ToString(row.get(lua.LString(column)))
		if err := checkKey(key, column); err != nil {
			return nil, problem.At(f.Path, 0, "%s %v", f.row(i), err)
		}
		switch earlier := index.get(lua.LString(key)); {
		case earlier == lua.LNil:
			index.set(lua.LString(key), row)
		case !reflect.DeepEqual(earlier, item):
			return nil, problem.At(f.Path, 0, "%s and %s have the same %s, %q", f.row(slices.Index(rows.items, earlier)), f.row(i), column, key)
		}
	}
	return index, nil
}

func (*File) row(i int) string { return fmt.Sprint("row ", i+1) }

func (t *Table) names() (names []string) {
	if t.keys != nil {
		for key := range maps.Keys(t.keys.places) {
			names = append(names, key.String())
		}
	}
	return names
}
