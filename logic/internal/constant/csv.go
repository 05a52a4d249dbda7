package constant

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/charset"
	"github.com/tollbridge/tollbridge/internal/text/csvtext"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
	"github.com/tollbridge/tollbridge/internal/text/problem"
)

// The limits of a data file. The second also bounds one that is packed, or has many empty cells.
const (
	MaxFileBytes = 128 << 20
	maxCells     = 32 << 20
)

// CSV says how to read a file.
type CSV struct {
	Path, Text string
	Declaration
	// Key is the column by which the rows are found. Without one they are a list.
	Key string
	// IsHeader may be nil.
	IsHeader func(cells []string) bool
}

// csvReader is one reading of a file.
type csvReader struct {
	CSV
	*converter
	rows  sheetWriter
	lines []uint32
	// declared has the declaration of each column, or nil.
	declared []*Column
}

// Read gives rows, each of which has a string under each column's name.
func (c CSV) Read() (*Table, error) {
	table, err := csvtext.OpenTable(strings.NewReader(c.Text), c.Encoding, c.IsHeader)
	if err != nil {
		return nil, placed(c.Path, err)
	}
	r := &csvReader{CSV: c, converter: newConverter(c.Decimal)}
	r.rows.name = fmt.Sprint(c.Path, table.Header, c.Declaration)
	if err := r.nameColumns(table.Names()); err != nil {
		return nil, problem.At(c.Path, 0, "the file %v", err)
	}
	if err := r.readRows(table); err != nil {
		return nil, err
	}
	rows := r.rows.finish()
	if c.Key == "" {
		return &Table{sheet: rows}, r.checkFirstRow()
	}
	rows, err = r.index(rows)
	return &Table{sheet: rows}, err
}

func (r *csvReader) nameColumns(names []string) error {
	given := newKeys()
	for _, name := range names {
		given.add(lua.LString(name))
	}
	l, err := r.layoutOf(given)
	if err != nil {
		return err
	}
	l.keys.anyCase = true
	r.rows.columns = l.keys
	r.declared = make([]*Column, len(names))
	for i, at := range l.places {
		r.declared[at] = &r.Columns[i]
	}
	var hasKey bool
	r.rows.key, hasKey = l.keys.find(lua.LString(r.Key))
	if r.Key != "" && !hasKey {
		return missingColumn(r.Key, given)
	}
	return nil
}

// readRows holds each row back until the next has come, since the last may be a total.
func (r *csvReader) readRows(table csvtext.Table) error {
	var held csvtext.Row
	for {
		next, err := table.Read()
		isLast := errors.Is(err, io.EOF)
		if err != nil && !isLast {
			return placed(r.Path, err)
		}
		if held.Cells != nil && (!isLast || !r.isTotal(held.Cells)) {
			if err := r.add(held.Cells); err != nil {
				return problem.At(r.Path, 0, "line %d %v", held.Line, err)
			}
			r.lines = append(r.lines, uint32(held.Line))
		}
		if isLast {
			return nil
		}
		held = next
	}
}

func (r *csvReader) add(cells []string) (err error) {
	for i, cell := range cells {
		if r.declared[i] != nil {
			cells[i], err = r.readText(cell, *r.declared[i])
		} else if decimal.HasTwoReadings(cell) && (r.Decimal != "." || strings.Contains(cell, ",")) {
			err = fmt.Errorf(`it may have decimals or thousands; declare it, as in columns = { %s = "money" } with decimal = ".", or as "text"`, r.rows.columns.list[i])
		}
		if err != nil {
			return fmt.Errorf("has the %s %.80q: %w", r.rows.columns.list[i], cell, err)
		}
	}
	if r.Key != "" {
		if err := checkKey(cells[r.rows.key], r.Key); err != nil {
			return err
		}
	}
	r.rows.add(cells)
	if len(r.rows.text) > MaxFileBytes || len(r.rows.ends) > maxCells {
		return fmt.Errorf("is beyond the limit of a data file, which is %d MiB and %d million cells", MaxFileBytes>>20, maxCells>>20)
	}
	return nil
}

// index counts equal rows once.
func (r *csvReader) index(rows *sheet) (*sheet, error) {
	rows.sortByKey()
	repeats := map[int]bool{}
	for i := 1; i < len(rows.byKey); i++ {
		first, second := int(rows.byKey[i-1]), int(rows.byKey[i])
		key := rows.cell(first, rows.key)
		switch {
		case key != rows.cell(second, rows.key):
		case slices.Equal(rows.cells(first), rows.cells(second)):
			repeats[second] = true
		default:
			return nil, problem.At(r.Path, 0, "line %d and line %d have the same %s, %q, and differ in another column", r.lines[first], r.lines[second], r.Key, key)
		}
	}
	if len(repeats) > 0 {
		rows = rows.without(repeats)
		rows.sortByKey()
	}
	return rows, nil
}

func placed(path string, err error) error {
	if mistake, ok := errors.AsType[*csvtext.RowError](err); ok {
		if errors.Is(mistake.Err, charset.ErrNotUTF8) {
			mistake.Err = errors.New(`the file is not UTF-8; save it as "CSV UTF-8", or give data.load an option such as encoding = "windows-1252"`)
		}
		return problem.At(path, mistake.Line, "%v", mistake.Err)
	}
	return problem.At(path, 0, "%v", err)
}
