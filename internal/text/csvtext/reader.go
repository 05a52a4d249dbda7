package csvtext

import (
	"bufio"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// NoHeaderError is for a file in which no row was taken for the header.
type NoHeaderError struct {
	// Likeliest is the row that looks most like one, to show to the user.
	Likeliest []string
}

func (*NoHeaderError) Error() string { return "no row names the columns" }

// RowError is for a row that is not CSV.
type RowError struct {
	Line int
	Err  error
}

func (e *RowError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

func (e *RowError) Unwrap() error { return e.Err }

// Row has trimmed cells, which may be more or fewer than the header's.
type Row struct {
	Cells []string
	Line  int
}

// Reader gives the rows below a header.
type Reader struct {
	Header    Row
	Separator rune

	rows *rows
}

// NewReader reads what Decode gave, from the first row that isHeader agrees to. So titles are passed over.
func NewReader(text *bufio.Reader, isHeader func(cells []string) bool) (*Reader, error) {
	found, err := findHeader(text, func(cells []string, _ rune) bool { return isHeader(cells) })
	if err != nil {
		return nil, err
	}
	if !found.isNamed {
		return nil, &NoHeaderError{found.Cells}
	}
	return &Reader{found.Row, found.separator, rowsFrom(text, found.separator, found.Line)}, nil
}

// ErrNoRow is for a file in which no line was taken for a row.
var ErrNoRow = errors.New("no line has the cells that are expected")

// NewHeaderless reads what Decode gave from its first line on. A row that isRow agrees to shows the separator.
// After ErrNoRow, nothing of the text has been used up.
func NewHeaderless(text *bufio.Reader, isRow func(cells []string, separator rune) bool) (*Reader, error) {
	found, err := findHeader(text, isRow)
	if err != nil {
		return nil, err
	}
	if !found.isNamed {
		return nil, ErrNoRow
	}
	return &Reader{Separator: found.separator, rows: newRows(text, found.separator, 0)}, nil
}

// Read gives the next row that is neither blank nor the header again, or io.EOF.
func (r *Reader) Read() (Row, error) {
	for {
		row, err := r.rows.next()
		if err != nil {
			return Row{}, err
		}
		if !isBlank(row.Cells) && !slices.Equal(row.Cells, r.Header.Cells) {
			return row, nil
		}
	}
}

// EndsWithNewline tells, after io.EOF, whether the last line was ended. One that was not may have been cut off.
func (r *Reader) EndsWithNewline() bool { return r.rows.isEnded }

// isBlank also holds for the rule that a database's shell draws under the header.
func isBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return strings.Trim(cell, "-+= ") != "" })
}
