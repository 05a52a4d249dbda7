package csvtext

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"strings"
	"unicode"

	"github.com/tollbridge/tollbridge/internal/text/charset"
)

// maxRowBytes keeps a quote that is never closed from drawing the rest of a file into memory.
const maxRowBytes = 1 << 20

var (
	errLongRow = errors.New("the row is longer than 1 MiB; a quote may not be closed")
	errQuote   = errors.New(`a cell starts with a quote that is never closed, or goes on after its closing quote; write a quote inside quotes as ""`)
)

// rows splits a text into cells.
type rows struct {
	csv *csv.Reader
	// pending is what has been read of the text, from the end of the last row on.
	pending bytes.Buffer
	offset  int64
	// linesBefore is how many lines came before the text, and lines how many of its own the rows so far have had.
	linesBefore, lines int
	isEnded            bool // whether the last row had its line break
}

func newRows(text io.Reader, separator rune, linesBefore int) *rows {
	r := &rows{linesBefore: linesBefore, isEnded: true}
	r.csv = newCSV(io.TeeReader(text, r), separator)
	r.csv.LazyQuotes = true // for 5" pass and ="007"
	return r
}

func newCSV(text io.Reader, separator rune) *csv.Reader {
	reader := csv.NewReader(text)
	reader.Comma = separator
	reader.FieldsPerRecord = -1
	reader.TrimLeadingSpace = separator != '\t'
	return reader
}

func (r *rows) Write(read []byte) (int, error) {
	if r.pending.Len() > maxRowBytes {
		return 0, errLongRow
	}
	return r.pending.Write(read)
}

// next gives a row, which may be blank, or io.EOF. Its cells are trimmed.
func (r *rows) next() (Row, error) {
	cells, err := r.csv.Read()
	switch next := r.linesBefore + r.lines + 1; {
	case errors.Is(err, errLongRow):
		return Row{}, &RowError{next, err}
	case errors.Is(err, charset.ErrNotUTF8):
		return Row{}, &RowError{next + bytes.Count(r.pending.Bytes(), []byte("\n")), err}
	case err != nil:
		return Row{}, err
	}
	line, _ := r.csv.FieldPos(0)
	written := r.pending.Next(int(r.csv.InputOffset() - r.offset))
	r.offset = r.csv.InputOffset()
	r.lines += bytes.Count(written, []byte("\n"))
	r.isEnded = bytes.HasSuffix(written, []byte("\n"))
	if r.hasOpenQuote(written) {
		return Row{}, &RowError{r.linesBefore + line, errQuote}
	}
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, isPadding)
	}
	if len(cells) == 1 && isFence(cells[0]) {
		cells[0] = ""
	}
	return Row{cells, r.linesBefore + line}, nil
}

// hasOpenQuote reads a row again, strictly. Lazy quotes would let one that is not closed take in the rows below it.
func (r *rows) hasOpenQuote(written []byte) bool {
	if bytes.IndexByte(written, '"') < 0 {
		return false
	}
	_, err := newCSV(bytes.NewReader(written), r.csv.Comma).Read()
	return errors.Is(err, csv.ErrQuote) || err != nil && bytes.Contains(bytes.TrimSpace(written), []byte("\n"))
}

// isFence is for the lines around a table that was copied from a chat or a wiki.
func isFence(line string) bool { return line == "```" || strings.EqualFold(line, "```csv") }

// DOS ends a file with Ctrl-Z.
func isPadding(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\x1a' }

// Unwrap takes off the ="..." or the apostrophe with which an export makes a spreadsheet keep a cell as text.
func Unwrap(cell string) string {
	if inner, ok := strings.CutPrefix(cell, `="`); ok {
		return strings.TrimSuffix(inner, `"`)
	}
	if inner, ok := strings.CutPrefix(cell, "'"); ok {
		return strings.TrimSuffix(inner, "'")
	}
	return cell
}
