package csvtext

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"unicode"
)

// maxRowBytes keeps a quote that is never closed from drawing the rest of a file into memory.
const maxRowBytes = 1 << 20

var (
	errLongRow    = errors.New("the row is longer than 1 MiB; a quote may not be closed")
	errOpenQuote  = errors.New("a cell starts with a quote that is never closed")
	errAfterQuote = errors.New(`a cell goes on after its closing quote; write a quote inside quotes as ""`)
)

// rows splits a text into cells. encoding/csv either refuses a quote inside a cell, as in 5" pass,
// or also accepts one that is never closed. It changes CRLF inside quotes, too.
type rows struct {
	text      *bufio.Reader
	separator string
	// line is the last that was read, and size the bytes of the row so far.
	line, size int
	isEnded    bool // whether that line had its line break
	cells      []string
}

func newRows(text io.Reader, separator rune) *rows {
	return &rows{text: bufio.NewReader(text), separator: string(separator)}
}

func (r *rows) readLine() (string, error) {
	var line []byte
	for {
		part, err := r.text.ReadSlice('\n')
		r.size += len(part)
		switch {
		case r.size > maxRowBytes:
			return "", errLongRow
		case errors.Is(err, bufio.ErrBufferFull):
			line = append(line, part...)
			continue
		case err != nil && (!errors.Is(err, io.EOF) || len(line)+len(part) == 0):
			return "", err
		}
		r.line++
		r.isEnded = err == nil
		return string(line) + string(part), nil
	}
}

// next gives a row, which may be blank, or io.EOF. Its cells are valid until the next call.
// They are trimmed, but keep the tabs and line breaks inside their quotes.
func (r *rows) next() (Row, error) {
	first := r.line + 1
	r.size = 0
	r.cells = r.cells[:0]
	rest, err := r.readLine()
	for more := true; more && err == nil; {
		var cell string
		if inner, isQuoted := strings.CutPrefix(strings.TrimLeft(rest, " "), `"`); isQuoted {
			cell, rest, more, err = r.quoted(inner)
			cell = strings.Trim(toUTF8(cell), " \u00a0")
		} else {
			cell, rest, more = strings.Cut(rest, r.separator)
			cell = strings.TrimFunc(toUTF8(cell), isPadding)
		}
		r.cells = append(r.cells, cell)
	}
	if errors.Is(err, errLongRow) || errors.Is(err, errOpenQuote) || errors.Is(err, errAfterQuote) {
		err = &RowError{first, err}
	}
	return Row{r.cells, first}, err
}

// quoted reads a cell from after its opening quote, over as many lines as it takes.
func (r *rows) quoted(text string) (cell, rest string, more bool, err error) {
	var content strings.Builder
	for {
		part, after, hasQuote := strings.Cut(text, `"`)
		content.WriteString(part)
		switch {
		case !hasQuote:
			text, err = r.readLine()
		case strings.HasPrefix(after, `"`):
			content.WriteByte('"')
			text = after[1:]
		default:
			stray, rest, more := strings.Cut(after, r.separator)
			if strings.TrimFunc(stray, isPadding) != "" {
				return "", "", false, errAfterQuote
			}
			return content.String(), rest, more, nil
		}
		if errors.Is(err, io.EOF) {
			err = errOpenQuote
		}
		if err != nil {
			return "", "", false, err
		}
	}
}

// A byte-order mark turns up inside files that were joined, and DOS ends a file with Ctrl-Z.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == '\x1a'
}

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
