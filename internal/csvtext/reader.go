package csvtext

import (
	"bufio"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

const (
	separators = ",;\t|"
	// maxRowBytes keeps a quote that is never closed from drawing the rest of a file into memory.
	maxRowBytes = 1 << 20
)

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

	source *meter
	rows   *csv.Reader
	line   int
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
			cells, _ := newCSV(strings.NewReader(line), separator).Read() // a title need not be CSV
			trim(cells)
			if isHeader(cells) {
				_, _ = text.Discard(offset) // they are in the buffer
				source := &meter{Reader: text, last: line[len(line)-1]}
				return &Reader{Header: Row{cells, number}, Separator: separator, source: source, rows: newCSV(source, separator), line: number}, nil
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

func newCSV(text io.Reader, separator rune) *csv.Reader {
	rows := csv.NewReader(text)
	rows.Comma = separator
	rows.FieldsPerRecord = -1
	rows.TrimLeadingSpace = separator != '\t'
	rows.ReuseRecord = true
	return rows
}

// Read gives the next row that is neither blank nor the header again, or io.EOF.
func (r *Reader) Read() (Row, error) {
	for {
		r.source.count = 0
		cells, err := r.rows.Read()
		if failure, ok := errors.AsType[*csv.ParseError](err); ok {
			return Row{}, &RowError{r.Header.Line + failure.StartLine, failure.Err}
		}
		if errors.Is(err, errLongRow) {
			return Row{}, &RowError{r.line + 1, err}
		}
		if err != nil {
			return Row{}, err
		}
		line, _ := r.rows.FieldPos(0)
		r.line = r.Header.Line + line
		trim(cells)
		if !isBlank(cells) && !slices.Equal(cells, r.Header.Cells) {
			return Row{cells, r.line}, nil
		}
	}
}

// EndsWithNewline tells, after io.EOF, whether the last line was ended. One that was not may have been cut off.
func (r *Reader) EndsWithNewline() bool { return r.source.last == '\n' }

func trim(cells []string) {
	for i, cell := range cells {
		// A byte-order mark turns up inside files that were joined, and DOS ends a file with Ctrl-Z.
		cells[i] = strings.TrimFunc(toUTF8(cell), func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a' })
	}
}

// isBlank also holds for the rule that a database's shell draws under the header.
func isBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return strings.Trim(cell, "-+= ") != "" })
}

var errLongRow = errors.New("the row is longer than 1 MiB; a quote may not be closed")

// meter counts the bytes that are read for one row.
type meter struct {
	io.Reader
	count int
	last  byte
}

func (m *meter) Read(p []byte) (int, error) {
	if m.count > maxRowBytes {
		return 0, errLongRow
	}
	n, err := m.Reader.Read(p)
	m.count += n
	if n > 0 {
		m.last = p[n-1]
	}
	return n, err
}
