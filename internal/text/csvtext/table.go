package csvtext

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// sampleRows is how many rows show which separator a file has.
const sampleRows = 50

// Table is a whole file of a size that fits in memory.
type Table struct {
	Header Row
	Rows   []Row
}

// Text decodes a file for ReadTable.
func Text(file string) (string, error) {
	decoded, err := Decode(strings.NewReader(file))
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(decoded)
	if err != nil || utf8.Valid(text) {
		return string(text), err
	}
	// Western languages, for which Excel uses Windows-1252, have single letters beyond ASCII. Other alphabets have whole words.
	const word = 4
	run := 0
	for i, b := range text {
		run++
		if b < utf8.RuneSelf {
			run = 0
		}
		if run == word {
			line := 1 + strings.Count(string(text[:i]), "\n")
			return "", &RowError{line, errors.New(`the encoding is not UTF-8, UTF-16 or Windows-1252; save it as "CSV UTF-8"`)}
		}
	}
	return string(text), nil
}

// ReadTable takes the first row for the header that isHeader agrees to. If that is nil or agrees to none, it guesses.
func ReadTable(text string, isHeader func(cells []string) bool) (*Table, error) {
	text, candidates := withoutSeparatorLine(text)
	separator, headerAt := findHeader(text, candidates, isHeader)
	all, err := readRows(text, separator, len(text))
	if err != nil {
		return nil, err
	}
	if len(all) == 0 {
		return nil, errors.New("the file is empty; it needs a row that names the columns")
	}
	t := &Table{Header: all[headerAt], Rows: all[headerAt+1:]}
	trim(t.Header.Cells)
	return t, t.check(separator)
}

// withoutSeparatorLine respects Excel's "sep=;".
func withoutSeparatorLine(text string) (rest, candidates string) {
	first, _, _ := strings.Cut(text, "\n")
	named, isNamed := strings.CutPrefix(strings.TrimSuffix(first, "\r"), "sep=")
	if isNamed && len(named) == 1 && strings.Contains(separators, named) {
		return text[len(first):], named
	}
	return text, "\t;,|"
}

// findHeader takes the separator with which the first rows best fit their header.
func findHeader(text, candidates string, isHeader func([]string) bool) (best rune, headerAt int) {
	const named = 1 << 30
	bestScore := -1
	for _, separator := range candidates {
		sample, _ := readRows(text, separator, sampleRows)
		at, score := -1, 0
		if isHeader != nil {
			at = slices.IndexFunc(sample, func(r Row) bool { return isHeader(r.Cells) })
		}
		if at >= 0 {
			score = named
		} else {
			at = belowTitles(sample)
		}
		score += fit(sample[at:], separator)
		if score > bestScore {
			best = separator
			bestScore = score
			headerAt = at
		}
	}
	return best, headerAt
}

// fit counts the header and the rows that lie within it. The header's width settles a tie.
func fit(sample []Row, separator rune) (score int) {
	const perRow = 1000
	if len(sample) == 0 {
		return 0
	}
	header := sample[0].Cells
	if len(header) < 2 || slices.ContainsFunc(header, isNumeral) {
		return fitOfOneColumn(sample, separator)
	}
	for _, r := range sample {
		if len(r.Cells) > 1 && width(r.Cells) <= len(header) {
			score += perRow
		}
	}
	return score + min(filled(header), perRow-1)
}

// fitOfOneColumn prefers a separator that only ends rows, so that none stays in a value. Otherwise it takes the comma.
func fitOfOneColumn(sample []Row, separator rune) int {
	switch {
	case slices.ContainsFunc(sample, func(r Row) bool { return len(r.Cells) > 1 && width(r.Cells) == 1 }):
		return 2
	case separator == ',':
		return 1
	}
	return 0
}

// belowTitles passes over the rows with one value that stand above the first with several.
// In a list of one column, such a row is only an entry with a note.
func belowTitles(all []Row) int {
	hasSeveral := func(r Row) bool { return filled(r.Cells) > 1 }
	at := slices.IndexFunc(all, hasSeveral)
	if at <= 0 || slices.ContainsFunc(all[at].Cells, isNumeral) {
		return 0
	}
	below := all[at+1:]
	wide := len(slices.DeleteFunc(slices.Clone(below), func(r Row) bool { return !hasSeveral(r) }))
	isSetApart := all[at].Line > all[at-1].Line+1
	if isSetApart || wide > 0 && 2*wide >= len(below) {
		return at
	}
	return 0
}

func readRows(text string, separator rune, most int) (all []Row, _ error) {
	for reader := newRows(strings.NewReader(text), separator); len(all) < most; {
		row, err := reader.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return all, err
		}
		if filled(row.Cells) > 0 {
			all = append(all, Row{slices.Clone(row.Cells), row.Line})
		}
	}
	return all, nil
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
	return len(slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return strings.TrimFunc(cell, isPadding) == "" }))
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
