package payments

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tollbridge/tollbridge/internal/csvtext"
)

// layout is where a table has each column that is read, or -1.
type layout struct {
	at        [columnCount]int
	width     int
	separator rune
}

func (r *fileReader) findColumns(header []string) (at [columnCount]int) {
	for i, name := range r.names {
		at[i] = slices.IndexFunc(header, func(cell string) bool { return plainName(cell) == name })
	}
	return at
}

func (r *fileReader) isHeader(cells []string) bool {
	at := r.findColumns(cells)
	return at[sessionColumn] >= 0 && at[amountColumn] >= 0 && (r.form.NumberColumn == "" || at[numberColumn] >= 0)
}

func (r *fileReader) readCSV(text *bufio.Reader) (ending, error) {
	table, err := csvtext.NewReader(text, r.isHeader)
	if missing, ok := errors.AsType[*csvtext.NoHeaderError](err); ok {
		return ending{}, r.missingColumns(missing.Likeliest)
	}
	if err != nil {
		return ending{}, err
	}
	header := table.Header.Cells
	l := layout{r.findColumns(header), len(header), table.Separator}
	for _, at := range l.at[:numberColumn+1] {
		if at >= 0 && slices.ContainsFunc(header[at+1:], func(cell string) bool { return plainName(cell) == plainName(header[at]) }) {
			return ending{}, fmt.Errorf("line %d: two columns are named %q", table.Header.Line, header[at])
		}
	}
	return r.readRows(table, l)
}

// readRows holds back the error of a bad row until it sees another: as the last row, it only shows that the file is cut off.
func (r *fileReader) readRows(table *csvtext.Reader, l layout) (ending, error) {
	var last int64
	var held error
	for {
		row, err := table.Read()
		switch {
		case errors.Is(err, io.EOF) && held != nil && table.EndsWithNewline():
			return ending{}, held
		case errors.Is(err, io.EOF) && held != nil:
			return ending{brokenLine: last}, nil //nolint:nilerr // the ending reports it
		case errors.Is(err, io.EOF) && table.EndsWithNewline():
			return ending{}, nil
		case errors.Is(err, io.EOF):
			return ending{openLine: last}, nil
		case held != nil:
			return ending{}, held
		case err != nil:
			return ending{}, err
		case isRemark(row.Cells):
			continue
		}
		last = int64(row.Line)
		found, err := l.valuesOf(row.Cells)
		if err != nil {
			held = fmt.Errorf("line %d: %w", last, err)
			continue
		}
		e, err := r.entryOf(found, last)
		if err != nil {
			held = fmt.Errorf("line %d: %w", last, err)
			continue
		}
		if err := r.visit(e); err != nil {
			return ending{}, err
		}
	}
}

var remark = regexp.MustCompile(`(?i)^(#|\x60{3}|(grand |sub)?totals?:?$|sum:?$|\(?\d+ (rows?|records?)( selected| affected)?[.)]?$)`)

// isRemark knows a comment, a fence, a total and a count of rows. None has the semicolons of a Session-Id inside a cell.
func isRemark(cells []string) bool {
	if slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, ";") }) {
		return false
	}
	if strings.HasPrefix(cells[0], "#") && strings.Join(cells[1:], "") != "" {
		return false // a reference such as #1042
	}
	return remark.MatchString(cells[0]) && len(slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" })) <= 3
}

func (l layout) valuesOf(cells []string) (found values, _ error) {
	session, extra := l.at[sessionColumn], len(cells)-l.width
	switch {
	case len(cells) <= max(session, l.at[amountColumn]):
		return found, fmt.Errorf("the row has %d of the header's %d cells", len(cells), l.width)
	case extra > 0 && l.separator == ';' && !strings.Contains(cells[session], ";"):
		// Every Session-Id has semicolons (RFC 6733, section 8.8), and many exports do not quote it.
		cells = slices.Replace(cells, session, session+extra+1, strings.Join(cells[session:session+extra+1], ";"))
	case extra > 0 && strings.Join(cells[l.width:], "") != "":
		return found, fmt.Errorf("the row has %d cells, and the header %d; a cell with %q in it needs quotes", len(cells), l.width, l.separator)
	}
	for i, at := range l.at {
		if at >= 0 && at < len(cells) {
			found[i] = csvtext.Unwrap(cells[at])
		}
	}
	return found, nil
}
