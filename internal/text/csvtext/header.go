package csvtext

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
)

const (
	// separators are in the order in which they win a tie.
	separators = "\t;,|"
	// fitRows is how many rows show which separator a file has.
	fitRows = 50
)

// errEmpty is for a file that has no row.
var errEmpty = errors.New("the file is empty, or has no row that is CSV")

// header is where a table starts.
type header struct {
	Row
	separator rune
	// isNamed is false for a guess.
	isNamed bool
}

// findHeader takes the separator with which the first rows best fit their header. That is the first row that isHeader agrees to,
// or else a guess. It uses up nothing of the text.
func findHeader(text *bufio.Reader, isHeader func(cells []string, separator rune) bool) (best header, _ error) {
	const named = 1 << 30
	start, err := text.Peek(sampleBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return best, &RowError{1 + bytes.Count(start, []byte("\n")), err}
	}
	candidates, firstLine := separatorsFor(string(start))
	bestScore := -1
	for _, separator := range candidates {
		sample := sampleOf(string(start), separator, firstLine)
		if len(sample) == 0 {
			continue
		}
		at, score := slices.IndexFunc(sample, func(r Row) bool { return isHeader(r.Cells, separator) }), named
		if at < 0 {
			at, score = belowTitles(sample[:min(len(sample), fitRows)]), 0
		}
		score += fit(sample[at:min(len(sample), at+fitRows)], separator)
		if score > bestScore {
			best = header{sample[at], separator, score >= named}
			bestScore = score
		}
	}
	if bestScore < 0 {
		return best, errEmpty
	}
	return best, nil
}

// separatorsFor respects Excel's "sep=;".
func separatorsFor(start string) (candidates string, firstLine int) {
	first, _, _ := strings.Cut(start, "\n")
	named, isNamed := strings.CutPrefix(strings.TrimSuffix(first, "\r"), "sep=")
	if isNamed && len(named) == 1 && strings.Contains(separators, named) {
		return named, 2
	}
	return separators, 1
}

// sampleOf passes over blank rows, and over lines that are not CSV, as a title need not be.
func sampleOf(start string, separator rune, firstLine int) (sample []Row) {
	for rows := rowsFrom(strings.NewReader(start), separator, firstLine); ; {
		row, err := rows.next()
		if flaw, isFlawed := errors.AsType[*RowError](err); isFlawed {
			rows = rowsFrom(strings.NewReader(start), separator, flaw.Line+1)
		} else if err != nil {
			return sample
		} else if filled(row.Cells) > 0 {
			sample = append(sample, row)
		}
	}
}

func rowsFrom(text io.Reader, separator rune, line int) *rows {
	lines := bufio.NewReader(text)
	for range line - 1 {
		_, _ = lines.ReadString('\n') // the sample had these lines
	}
	return newRows(lines, separator, line-1)
}

// fit counts the header and the rows that lie within it. The header's width settles a tie.
func fit(sample []Row, separator rune) (score int) {
	const perRow = 1000
	names := sample[0].Cells
	if len(names) < 2 || slices.ContainsFunc(names, isNumeral) {
		return fitOfOneColumn(sample, separator)
	}
	for _, r := range sample {
		if len(r.Cells) > 1 && width(r.Cells) <= len(names) {
			score += perRow
		}
	}
	return score + min(filled(names), perRow-1)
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
