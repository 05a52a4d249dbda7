package csvtext

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// Table is a whole file of a size that fits in memory.
type Table struct {
	Header Row
	Rows   []Row
}

// ReadTable takes the first row for the header that isHeader agrees to. If that is nil or agrees to none, it guesses.
func ReadTable(file, encoding string, isHeader func(cells []string) bool) (*Table, error) {
	text, err := Decode(strings.NewReader(file), encoding)
	if err != nil {
		return nil, err
	}
	found, err := findHeader(text, func(cells []string, _ rune) bool { return isHeader != nil && isHeader(cells) })
	if err != nil {
		return nil, err
	}
	t := &Table{}
	for rows := rowsFrom(text, found.separator, found.Line); ; {
		row, err := rows.next()
		switch {
		case errors.Is(err, io.EOF):
			return t, t.check(found.separator)
		case err != nil:
			return nil, err
		case filled(row.Cells) == 0:
		case t.Header.Cells == nil:
			t.Header = row
		default:
			t.Rows = append(t.Rows, row)
		}
	}
}

func (t *Table) check(separator rune) error {
	header := t.Header.Cells
	for i, name := range header {
		if name != "" && slices.Contains(header[:i], name) {
			return &RowError{t.Header.Line, fmt.Errorf("two columns are named %q", name)}
		}
	}
	if first := header[slices.IndexFunc(header, func(name string) bool { return name != "" })]; isNumeral(first) {
		return &RowError{t.Header.Line, fmt.Errorf("this row should name the columns, but it starts with the number %s", first)}
	}
	for _, r := range t.Rows {
		for i, cell := range r.Cells {
			// A note under an empty name is passed over. A number there may be the cents of a price, or a row that has slipped.
			if cell != "" && (i >= len(header) || header[i] == "" && isNumeral(cell)) {
				const hint = "name the column, put quotes around a cell with %q in it, or remove that line if it is a title"
				return &RowError{r.Line, fmt.Errorf("column %d has a value, but no name in line %d; "+hint, i+1, t.Header.Line, separator)}
			}
		}
	}
	return nil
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
