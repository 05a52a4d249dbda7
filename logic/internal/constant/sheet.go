package constant

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/logic/luaval"
)

// sheet has the rows of a CSV file in little more room than their text, and in no pointers for the collector to follow.
type sheet struct {
	// name is equal for sheets that have the same rows, such as a list and its index.
	name    string
	columns *keys
	// text is all cells, row by row, and ends says where each of them ends.
	text string
	ends []uint32
	// byKey has the rows in the order of their cells in the column key. It is nil for a list.
	byKey []uint32
	key   int
}

func (s *sheet) rows() int { return len(s.ends) / len(s.columns.list) }

func (s *sheet) cell(row, column int) string {
	at := row*len(s.columns.list) + column
	if at == 0 {
		return s.text[:s.ends[0]]
	}
	return s.text[s.ends[at-1]:s.ends[at]]
}

// value is a copy, since a script's leftovers must not keep a whole file in memory.
func (s *sheet) value(row, column int) lua.LValue {
	return lua.LString(strings.Clone(s.cell(row, column)))
}

func (s *sheet) row(number int) *Table {
	row := &Table{keys: s.columns, values: make([]lua.LValue, len(s.columns.list)), origin: origin{s.name, number}}
	for column := range row.values {
		row.values[column] = s.value(number, column)
	}
	return row
}

func (s *sheet) entry(row int) (key, value lua.LValue) {
	if s.byKey == nil {
		return lua.LNumber(row + 1), s.row(row)
	}
	return s.value(row, s.key), s.row(row)
}

// find takes the number 7 for the key "7".
func (s *sheet) find(key lua.LValue) (row int, found bool) {
	if s.byKey == nil {
		return placeInList(key, s.rows())
	}
	text, isText := luaval.ToString(key)
	at, found := slices.BinarySearchFunc(s.byKey, text, func(row uint32, text string) int { return strings.Compare(s.cell(int(row), s.key), text) })
	if !found || !isText {
		return 0, false
	}
	return int(s.byKey[at]), true
}

// sortByKey leaves rows with one key in the order of the file.
func (s *sheet) sortByKey() {
	s.byKey = make([]uint32, s.rows())
	for row := range s.byKey {
		s.byKey[row] = uint32(row)
	}
	slices.SortFunc(s.byKey, func(a, b uint32) int {
		return cmp.Or(strings.Compare(s.cell(int(a), s.key), s.cell(int(b), s.key)), cmp.Compare(a, b))
	})
}

func (s *sheet) cells(row int) []string {
	cells := make([]string, len(s.columns.list))
	for column := range cells {
		cells[column] = s.cell(row, column)
	}
	return cells
}

// sheetWriter adds rows to a sheet.
type sheetWriter struct {
	sheet
	buffer strings.Builder
}

func (w *sheetWriter) add(cells []string) {
	for _, cell := range cells {
		w.buffer.WriteString(cell)
		w.ends = append(w.ends, uint32(w.buffer.Len()))
	}
	w.text = w.buffer.String()
}

// finish gives back the room that was kept for more rows.
func (w *sheetWriter) finish() *sheet {
	return &sheet{name: w.name, columns: w.columns, text: strings.Clone(w.text), ends: slices.Clone(w.ends), key: w.key}
}

// without gives the sheet with some rows left out.
func (s *sheet) without(rows map[int]bool) *sheet {
	rest := sheetWriter{sheet: sheet{name: fmt.Sprint(s.name, " by ", s.key), columns: s.columns, key: s.key}}
	for row := range s.rows() {
		if !rows[row] {
			rest.add(s.cells(row))
		}
	}
	return rest.finish()
}
