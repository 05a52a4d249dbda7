package constant

import (
	"fmt"
	"maps"
	"regexp"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

// File is the content of a data file.
type File struct {
	Path  string
	Value lua.LValue
	// A CSV file has the lines of its rows, and the names of its columns.
	lines  []int
	header *keys
}

// rounded is how a spreadsheet saves a long number, such as an MSISDN, whose cell is not text.
var rounded = regexp.MustCompile(`^\d[.,]\d+E\+\d\d$`)

// Index gives the rows by their value in a column, which each must have and no two may share.
func (f *File) Index(column string) (*Table, error) {
	rows, ok := f.Value.(*Table)
	if !ok || len(rows.values) > 0 {
		return nil, problem.At(f.Path, 0, "only a list of rows can be indexed by %q", column)
	}
	if f.header != nil && len(rows.items) == 0 && !slices.Contains(f.header.list, lua.LValue(lua.LString(column))) {
		return nil, problem.At(f.Path, 0, "the file has no column %q", column)
	}
	index := &Table{keys: newKeys(), values: rows.items, byText: true}
	for i, item := range rows.items {
		row, ok := item.(*Table)
		if !ok {
			return nil, problem.At(f.Path, 0, "%s is not a table, and so has no %q", f.row(i), column)
		}
		key, _ := luaval.ToString(row.get(lua.LString(column)))
		switch {
		case row.get(lua.LString(column)) == lua.LNil:
			return nil, problem.At(f.Path, 0, "%s has no column %q%s", f.row(i), column, suggest.Hint(column, slices.Values(row.names())))
		case key == "":
			return nil, problem.At(f.Path, 0, "%s has no text or number in the column %q", f.row(i), column)
		case rounded.MatchString(key):
			return nil, problem.At(f.Path, 0, "%s has the %s %q, which a spreadsheet has rounded; format that column as text", f.row(i), column, key)
		case !index.keys.add(lua.LString(key)):
			return nil, problem.At(f.Path, 0, "%s and %s have the same %s, %q", f.row(index.keys.places[lua.LString(key)]), f.row(i), column, key)
		}
	}
	return index, nil
}

func (f *File) row(i int) string {
	if f.lines != nil {
		return fmt.Sprint("line ", f.lines[i])
	}
	return fmt.Sprint("row ", i+1)
}

func (t *Table) names() (names []string) {
	if t.keys != nil {
		for key := range maps.Keys(t.keys.places) {
			names = append(names, key.String())
		}
	}
	return names
}
