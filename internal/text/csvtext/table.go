package csvtext

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// Table is a file in which every value must stand under a name.
type Table struct {
	*Reader
}

// OpenTable takes the first row for the header that isHeader agrees to. If that is nil or agrees to none, it guesses.
func OpenTable(file io.Reader, encoding string, isHeader func(cells []string) bool) (Table, error) {
	text, err := Decode(file, encoding)
	if err != nil {
		return Table{}, err
	}
	found, err := findHeader(text, func(cells []string, _ rune) bool { return isHeader != nil && isHeader(cells) })
	if err != nil {
		return Table{}, err
	}
	t := Table{&Reader{found.Row, found.separator, rowsFrom(text, found.separator, found.Line)}}
	return t, t.checkHeader()
}

func (t Table) checkHeader() error {
	header := t.Header.Cells
	for i, name := range header {
		if name != "" && slices.Contains(header[:i], name) {
			return &RowError{t.Header.Line, fmt.Errorf("two columns are named %q", name)}
		}
	}
	if first := header[slices.IndexFunc(header, func(name string) bool { return name != "" })]; isNumeral(first) {
		return &RowError{t.Header.Line, fmt.Errorf("this row should name the columns, but it starts with the number %s", first)}
	}
	return nil
}

// Names gives the columns that have one.
func (t Table) Names() []string {
	return slices.DeleteFunc(slices.Clone(t.Header.Cells), func(name string) bool { return name == "" })
}

// Read gives the next row, with a cell for each of Names, or io.EOF.
func (t Table) Read() (Row, error) {
	row, err := t.Reader.Read()
	if err != nil {
		return row, err
	}
	header := t.Header.Cells
	for i, cell := range row.Cells {
		// A note under an empty name is passed over. A number there may be the cents of a price, or a row that has slipped.
		if cell != "" && (i >= len(header) || header[i] == "" && isNumeral(cell)) {
			const hint = "name the column, put quotes around a cell with %q in it, or remove that line if it is a title"
			return row, &RowError{row.Line, fmt.Errorf("column %d has a value, but no name in line %d; "+hint, i+1, t.Header.Line, t.Separator)}
		}
	}
	cells := row.Cells
	cells = append(cells, make([]string, max(0, len(header)-len(cells)))...)
	row.Cells = cells[:0]
	for i, name := range header {
		if name != "" {
			row.Cells = append(row.Cells, cells[i])
		}
	}
	return row, nil
}

func filled(cells []string) int {
	return len(slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" }))
}

// width leaves out the empty cells at a row's end.
func width(cells []string) int {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return len(cells)
}

func isNumeral(text string) bool {
	_, err := strconv.ParseFloat(text, 64)
	return err == nil && strings.ContainsAny(text, "0123456789")
}
