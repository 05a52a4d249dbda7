package payments

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/tollbridge/tollbridge/internal/text/charset"
	"github.com/tollbridge/tollbridge/internal/text/csvtext"
)

// ending is how a file ends.
type ending struct {
	// brokenLine is a last line that cannot be read. openLine is one that can, but has no newline. Each is 0 if there is none.
	brokenLine, openLine int64
}

// row has a line's cells in the columns that are read.
type row struct {
	cells [columnCount]string
	// result joins the cells that say how the attempt ended.
	result string
	// tested has a cell for each of the form's conditions.
	tested []string
}

// fileReader gives each entry of a file to visit.
type fileReader struct {
	form    Form
	columns columns
	amounts amountReader
	visit   func(entry) error
	// hasSelected says that --where has let a row pass. firstLeftOut describes one that it has not.
	hasSelected  bool
	firstLeftOut string
}

func readFile(file io.Reader, form Form, visit func(entry) error) (end ending, _ error) {
	text, err := csvtext.Decode(file, form.Encoding)
	if err != nil {
		return ending{}, err
	}
	r := &fileReader{form: form, columns: form.columns(), amounts: amountReader{mark: form.DecimalMark}, visit: visit}
	switch start := firstMarks(text); {
	case bytes.HasPrefix(start, []byte("[{")):
		return ending{}, errors.New("the file is one JSON array; write one object to a line, as jq -c '.[]' does")
	case bytes.HasPrefix(start, []byte(`{"`)):
		end, err = r.readJSON(text)
	default:
		end, err = r.readCSV(text)
	}
	if errors.Is(err, charset.ErrNotUTF8) {
		return end, fmt.Errorf("%w; name the file's encoding, such as --encoding windows-1252", err)
	}
	if err == nil && !r.hasSelected && r.firstLeftOut != "" {
		return end, fmt.Errorf("--where selects no row; %s", r.firstLeftOut)
	}
	return end, err
}

// firstMarks gives the start of a text without its white space and comments.
func firstMarks(text *bufio.Reader) (marks []byte) {
	start, _ := text.Peek(1 << 10) // a shorter file gives less
	for line := range bytes.Lines(start) {
		if !isComment(line) {
			marks = append(marks, bytes.Join(bytes.Fields(line), nil)...)
		}
	}
	return marks
}

// isComment also holds for the fence around a text that was pasted from a ticket.
func isComment(line []byte) bool {
	return bytes.HasPrefix(line, []byte("#")) || bytes.HasPrefix(line, []byte("//")) || bytes.HasPrefix(line, []byte("```"))
}

func (r *fileReader) entryOf(found row, line int64) (entry, error) {
	if !r.form.selects(found.tested) {
		return r.leftOut(found, line), nil
	}
	r.hasSelected = true
	cells := &found.cells
	if cells[sessionColumn] == "" {
		return entry{}, fmt.Errorf("there is no Session-Id in %s", r.columns.fixed[sessionColumn])
	}
	e := entry{session: cells[sessionColumn], result: strings.ToLower(found.result), number: noNumber, line: line}
	var err error
	e.amount, e.isNegative, err = r.amounts.read(cells[amountColumn])
	if err != nil {
		return entry{}, fmt.Errorf("%s: %w", r.columns.fixed[amountColumn], err)
	}
	if text := cells[numberColumn]; text != "" {
		number, err := strconv.ParseUint(strings.TrimSuffix(text, ".0"), 10, 32)
		if err != nil {
			return entry{}, fmt.Errorf("%q is not a request number", text)
		}
		e.number = int64(number)
	}
	e.action = actionWords[plainName(cells[actionColumn])]
	if currency := strings.ToUpper(cells[currencyColumn]); isCurrencyCode(currency) {
		e.currency = currency
	}
	return e, nil
}

// actionWords are ours and RFC 8506's. Other words and codes are a system's own, and say nothing to us.
var actionWords = map[string]string{"debit": debit, "directdebiting": debit, "refund": refund, "refundaccount": refund, "topup": refund}

// leftOut takes a row that need not be readable. Its amount is empty if it is not.
func (r *fileReader) leftOut(found row, line int64) entry {
	if r.firstLeftOut == "" {
		r.firstLeftOut = fmt.Sprintf("line %d has %.40q there", line, found.tested)
	}
	e := entry{session: found.cells[sessionColumn], line: line, isLeftOut: true}
	amounts := r.amounts // a copy, so that the row does not set the decimal mark
	e.amount, e.isNegative, _ = amounts.read(found.cells[amountColumn])
	return e
}

func isCurrencyCode(text string) bool {
	return len(text) == 3 && !strings.ContainsFunc(text, func(r rune) bool { return r < 'A' || r > 'Z' })
}

func (r *fileReader) missingColumns(found []string) error {
	var wanted []string
	for _, c := range r.columns.required {
		wanted = append(wanted, c.String())
	}
	return fmt.Errorf("expected %s, but found %.40q; name yours with --session-column and --amount-column. "+
		"If the file has no header, give each column by its place, such as --session-column 4", strings.Join(wanted, " and "), found[:min(len(found), 30)])
}
