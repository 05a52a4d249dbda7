package constant

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	lua "github.com/yuin/gopher-lua"
	"golang.org/x/text/encoding/charmap"

	"github.com/tollbridge/tollbridge/internal/problem"
	"github.com/tollbridge/tollbridge/logic/internal/luaval"
)

const (
	separators = "\t;,|"
	saveAsUTF8 = `; save it as "CSV UTF-8"`
)

// record is a row that is not empty, without the empty cells at its end.
type record struct {
	cells []string
	line  int
}

// ReadCSV gives a list of rows, each of which has a string under each column's name.
func ReadCSV(path, text string) (*File, error) {
	text, err := toUTF8(path, text)
	if err != nil {
		return nil, err
	}
	text, separator := findSeparator(text)
	records, err := readRecords(text, separator, len(text))
	if failure, ok := errors.AsType[*csv.ParseError](err); ok {
		return nil, problem.At(path, failure.StartLine, "%v", failure.Err)
	}
	if records = withoutTitles(records); len(records) == 0 {
		return nil, problem.At(path, 0, "the file is empty; it needs a row that names the columns")
	}
	header := records[0]
	columns, err := readHeader(path, header)
	if err != nil {
		return nil, err
	}
	rows, lines := &Table{}, []int{}
	for _, r := range records[1:] {
		row := &Table{keys: columns, values: make([]lua.LValue, 0, len(columns.list))}
		for i := range max(len(header.cells), len(r.cells)) {
			if cell(header, i) != "" {
				row.values = append(row.values, lua.LString(strings.Trim(cell(r, i), " \u00a0")))
			} else if strings.TrimSpace(cell(r, i)) != "" {
				return nil, problem.At(path, r.line, "column %d has a value, but no name in line %d; a cell with %q in it needs quotes", i+1, header.line, separator)
			}
		}
		rows.items, lines = append(rows.items, row), append(lines, r.line)
	}
	return &File{path, rows, lines}, nil
}

func cell(r record, i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// toUTF8 takes text that is not UTF-8 for Windows-1252, in which Excel saves western languages.
// They have single letters beyond ASCII, where other alphabets have whole words.
func toUTF8(path, text string) (string, error) {
	if strings.HasPrefix(text, "PK\x03\x04") || strings.ContainsRune(text, 0) {
		return "", problem.At(path, 0, "the file is not text: it may be a workbook, or UTF-16 with no byte-order mark"+saveAsUTF8)
	}
	if utf8.ValidString(text) {
		return text, nil
	}
	const word = 4
	for i, run := 0, 0; i < len(text); i++ {
		if run++; text[i] < utf8.RuneSelf {
			run = 0
		} else if run == word {
			return "", problem.At(path, 1+strings.Count(text[:i], "\n"), "the encoding is not UTF-8, UTF-16 or Windows-1252"+saveAsUTF8)
		}
	}
	return charmap.Windows1252.NewDecoder().String(text)
}

// findSeparator respects Excel's "sep=;" line. Otherwise it takes the character with which the first rows best fit their header.
func findSeparator(text string) (string, rune) {
	if first, _, _ := strings.Cut(text, "\n"); len(first) == len("sep=;") && strings.HasPrefix(first, "sep=") && strings.Contains(separators, first[4:]) {
		return text[len(first):], rune(first[4])
	}
	const sample = 50
	best, bestScore := ',', 0
	for _, separator := range separators {
		records, _ := readRecords(text, separator, sample)
		if score := fit(withoutTitles(records)); score > bestScore {
			best, bestScore = separator, score
		}
	}
	return text, best
}

// fit counts the header and the rows that lie within it. The header's width settles a tie.
func fit(records []record) (score int) {
	const perRow = 1000
	if len(records) == 0 || len(records[0].cells) < 2 || slices.ContainsFunc(records[0].cells, isNumeral) {
		return 0
	}
	width := len(records[0].cells)
	for _, r := range records {
		if len(r.cells) > 1 && len(r.cells) <= width {
			score += perRow
		}
	}
	return score + min(width, perRow-1)
}

func isNumeral(text string) bool {
	_, ok := luaval.ParseNumber(text)
	return ok
}

func readRecords(text string, separator rune, most int) (records []record, _ error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, separator != '\t'
	for len(records) < most {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return records, err
		}
		if line, _ := reader.FieldPos(0); filled(cells) > 0 {
			for cells[len(cells)-1] == "" {
				cells = cells[:len(cells)-1]
			}
			records = append(records, record{cells, line})
		}
	}
	return records, nil
}

// withoutTitles drops the rows with one value that stand above the first with several.
func withoutTitles(records []record) []record {
	return records[max(0, slices.IndexFunc(records, func(r record) bool { return filled(r.cells) > 1 })):]
}

func filled(cells []string) (count int) {
	for _, text := range cells {
		if strings.TrimSpace(text) != "" {
			count++
		}
	}
	return count
}

// readHeader trims the names in place.
func readHeader(path string, header record) (*keys, error) {
	columns := newKeys()
	for i, name := range header.cells {
		name = strings.TrimSpace(name)
		if header.cells[i] = name; name != "" && !columns.add(lua.LString(name)) {
			return nil, problem.At(path, header.line, "two columns are named %q", name)
		}
	}
	if first := columns.list[0].String(); isNumeral(first) {
		return nil, problem.At(path, header.line, "this row should name the columns, but it starts with the number %s", first)
	}
	return columns, nil
}
