package csvtext

import (
	"bufio"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const separators = ",;\t|"

// ErrEmpty is for a file with nothing but white space.
var ErrEmpty = errors.New("the file is empty")

// NoHeaderError is for a file in which no row was taken for the header.
type NoHeaderError struct {
	// Likeliest is the first of the widest rows, to show to the user.
	Likeliest []string
}

func (*NoHeaderError) Error() string { return "no row names the columns" }

// RowError is for a row that is not CSV.
type RowError struct {
	Line int
	Err  error
}

func (e *RowError) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

// Row has trimmed cells, which may be more or fewer than the header's. They are valid until the next Read.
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

// NewReader reads what Decode gave. It tries each separator on each line until isHeader agrees, so titles and Excel's "sep=" are passed over.
func NewReader(text *bufio.Reader, isHeader func(cells []string) bool) (*Reader, error) {
	text, start, err := sample(text)
	if err != nil {
		return nil, err
	}
	var widest []string
	number, offset := 0, 0
	for line := range strings.Lines(string(start)) {
		number++
		offset += len(line)
		for _, separator := range separators {
			cells := cellsOf(line, separator)
			if isHeader(cells) {
				_, _ = text.Discard(offset) // they are in the buffer
				below := newRows(text, separator)
				below.line = number
				below.isEnded = strings.HasSuffix(line, "\n")
				return &Reader{Header: Row{cells, number}, Separator: separator, rows: below}, nil
			}
			if len(cells) > len(widest) && !isBlank(cells) && (number <= 1 || len(widest) < 2 || widest[1] == "") {
				widest = cells
			}
		}
	}
	if strings.TrimSpace(string(start)) == "" {
		return nil, ErrEmpty
	}
	return nil, &NoHeaderError{widest}
}

// ErrNoRow is for a file in which no line was taken for a row.
var ErrNoRow = errors.New("no line has the cells that are expected")

// NewHeaderless reads what Decode gave from its first line on. It tries each separator on each line until isRow agrees.
// After ErrNoRow, nothing of the text has been used up.
func NewHeaderless(text *bufio.Reader, isRow func(cells []string, separator rune) bool) (*Reader, error) {
	text, start, err := sample(text)
	if err != nil {
		return nil, err
	}
	if strings.TrimSpace(string(start)) == "" {
		return nil, ErrEmpty
	}
	for line := range strings.Lines(string(start)) {
		for _, separator := range separators {
			if isRow(cellsOf(line, separator), separator) {
				return &Reader{Separator: separator, rows: newRows(text, separator)}, nil
			}
		}
	}
	return nil, ErrNoRow
}

// cellsOf gives nil for a line that is not CSV, as a title need not be.
func cellsOf(line string, separator rune) []string {
	row, err := newRows(strings.NewReader(line), separator).next()
	if err != nil {
		return nil
	}
	trim(row.Cells)
	return row.Cells
}

// Read gives the next row that is neither blank nor the header again, or io.EOF.
func (r *Reader) Read() (Row, error) {
	for {
		row, err := r.rows.next()
		if err != nil {
			return Row{}, err
		}
		trim(row.Cells)
		if !isBlank(row.Cells) && !slices.Equal(row.Cells, r.Header.Cells) {
			return row, nil
		}
	}
}

// EndsWithNewline tells, after io.EOF, whether the last line was ended. One that was not may have been cut off.
func (r *Reader) EndsWithNewline() bool { return r.rows.isEnded }

func trim(cells []string) {
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, isPadding)
	}
}

// isBlank also holds for the rule that a database's shell draws under the header.
func isBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return strings.Trim(cell, "-+= ") != "" })
}
