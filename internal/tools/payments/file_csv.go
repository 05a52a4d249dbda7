package payments

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tollbridge/tollbridge/internal/text/csvtext"
)

// layout is where a table has each column that is read, or -1.
type layout struct {
	at              [columnCount]int
	results, tested []int
	// A row has width cells. One that has fewer than needed cannot be read.
	width, needed int
	separator     rune
}

// layoutOf takes the width of the first row, which counts if the table has no header.
func (r *fileReader) layoutOf(table *csvtext.Reader, width int) *layout {
	header := table.Header.Cells
	if header == nil {
		header = make([]string, max(width, r.lastPlace()))
	}
	l := &layout{width: len(header), separator: table.Separator}
	for i, c := range r.columns.fixed {
		l.at[i] = c.indexIn(header)
	}
	for _, c := range r.columns.tested {
		l.tested = append(l.tested, c.indexIn(header))
	}
	for _, c := range r.columns.results {
		if at := c.indexIn(header); at >= 0 && !slices.Contains(l.tested, at) {
			l.results = append(l.results, at)
		}
	}
	l.needed = 1 + slices.Max(append([]int{l.at[sessionColumn], l.at[amountColumn]}, l.tested...))
	return l
}

func (r *fileReader) lastPlace() (last int) {
	for _, c := range r.columns.required {
		last = max(last, c.place)
	}
	return last
}

func (r *fileReader) hasAllColumns(cells []string) bool {
	return !slices.ContainsFunc(r.columns.required, func(c column) bool { return c.indexIn(cells) < 0 })
}

func (r *fileReader) readCSV(text *bufio.Reader) (ending, error) {
	if !slices.ContainsFunc(r.columns.required, column.hasName) {
		return r.readByPlaces(text)
	}
	table, err := csvtext.NewReader(text, r.hasAllColumns)
	if missing, ok := errors.AsType[*csvtext.NoHeaderError](err); ok {
		return ending{}, r.missingColumns(missing.Likeliest)
	}
	if err != nil {
		return ending{}, err
	}
	header := table.Header.Cells
	for _, c := range append([]column{r.columns.fixed[numberColumn]}, r.columns.required...) {
		if at := c.indexIn(header); c.hasName() && at >= 0 && c.indexIn(header[at+1:]) >= 0 {
			return ending{}, fmt.Errorf("line %d: two columns are named %q", table.Header.Line, header[at])
		}
	}
	return r.readRows(table, r.layoutOf(table, 0))
}

// readByPlaces is for a file that need not have a header. A row with a Session-Id shows its separator.
func (r *fileReader) readByPlaces(text *bufio.Reader) (ending, error) {
	table, err := csvtext.NewHeaderless(text, func(cells []string, _ rune) bool {
		return r.mayBeRow(cells) && strings.Contains(r.cell(cells, sessionColumn), ";")
	})
	if errors.Is(err, csvtext.ErrNoRow) {
		// The file starts with the records of other clients. Semicolons could be those of a Session-Id without quotes.
		table, err = csvtext.NewHeaderless(text, func(cells []string, separator rune) bool { return r.mayBeRow(cells) && separator != ';' })
	}
	if errors.Is(err, csvtext.ErrNoRow) {
		return ending{}, fmt.Errorf("no row has %d cells or more, with a Session-Id in %s and an amount in %s. "+
			"Places count from 1. Between semicolons, a Session-Id needs quotes, or a column with a name",
			r.lastPlace(), r.columns.fixed[sessionColumn], r.columns.fixed[amountColumn])
	}
	if err != nil {
		return ending{}, err
	}
	return r.readRows(table, nil)
}

func (r *fileReader) cell(cells []string, fixed int) string {
	return csvtext.Unwrap(cells[r.columns.fixed[fixed].indexIn(cells)])
}

func (r *fileReader) mayBeRow(cells []string) bool {
	if !r.hasAllColumns(cells) {
		return false
	}
	session := r.cell(cells, sessionColumn)
	_, _, err := (&amountReader{mark: "."}).read(strings.ReplaceAll(r.cell(cells, amountColumn), ",", ""))
	return err == nil && session != "" && !strings.ContainsAny(session, ",\t|")
}

// isAboveRows knows a title or a header by its lack of both a Session-Id and an amount.
func (r *fileReader) isAboveRows(cells []string) bool {
	if !r.hasAllColumns(cells) {
		return !slices.ContainsFunc(cells, func(cell string) bool { return strings.Count(cell, ";") > 1 })
	}
	return !r.mayBeRow(cells) && !strings.Contains(r.cell(cells, sessionColumn), ";")
}

// noteHeader lets a header name the columns that were not given, such as the action.
func (r *fileReader) noteHeader(table *csvtext.Reader, above csvtext.Row) {
	if r.hasAllColumns(above.Cells) && strings.ContainsFunc(r.cell(above.Cells, amountColumn), unicode.IsLetter) {
		table.Header = csvtext.Row{Cells: slices.Clone(above.Cells), Line: above.Line}
	}
}

// readRows holds back the error of a bad row until it sees another: as the last row, it only shows that the file is cut off.
// Without a layout, the first row gives one.
func (r *fileReader) readRows(table *csvtext.Reader, l *layout) (ending, error) {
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
		if l == nil && r.isAboveRows(row.Cells) {
			r.noteHeader(table, row)
			continue
		}
		if l == nil {
			l = r.layoutOf(table, len(row.Cells))
		}
		last = int64(row.Line)
		found, err := l.rowOf(row.Cells)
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

func (l *layout) rowOf(cells []string) (found row, _ error) {
	session, extra := l.at[sessionColumn], len(cells)-l.width
	switch {
	case len(cells) < l.needed:
		return found, fmt.Errorf("the row has %d of the table's %d cells", len(cells), l.width)
	case extra > 0 && l.separator == ';' && !strings.Contains(cells[session], ";"):
		// Every Session-Id has semicolons (RFC 6733, section 8.8), and many exports do not quote it.
		cells = slices.Replace(cells, session, session+extra+1, strings.Join(cells[session:session+extra+1], ";"))
	case extra > 0 && strings.Join(cells[l.width:], "") != "":
		return found, fmt.Errorf("the row has %d cells, and the table %d; a cell with %q in it needs quotes", len(cells), l.width, l.separator)
	}
	cell := func(at int) string {
		if at < 0 || at >= len(cells) {
			return ""
		}
		return csvtext.Unwrap(cells[at])
	}
	for i, at := range l.at {
		found.cells[i] = cell(at)
	}
	for _, at := range l.results {
		found.result += cell(at) + " "
	}
	for _, at := range l.tested {
		found.tested = append(found.tested, cell(at))
	}
	return found, nil
}
