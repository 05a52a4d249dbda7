package payments

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/tollbridge/tollbridge/internal/csvtext"
)

// Form says how to read a charging system's export.
type Form struct {
	SessionColumn, AmountColumn string
	// NumberColumn has the CC-Request-Number. If it is empty, a column request_number is used if there is one.
	NumberColumn string
	// DecimalMark is ".", "," or empty to find out.
	DecimalMark string
}

// The columns that are read. The first two must be there.
const (
	sessionColumn = iota
	amountColumn
	numberColumn
	actionColumn
	currencyColumn
	columnCount
)

// values are a row's cells in those columns.
type values [columnCount]string

// noNumber is the request number of a line that has none.
const noNumber = -1

// entry is a line of the file.
type entry struct {
	session, amount  string
	action, currency string
	number, line     int64
}

// ending is how a file ends.
type ending struct {
	// brokenLine is a last line that cannot be read. openLine is one that can, but has no newline. Each is 0 if there is none.
	brokenLine, openLine int64
}

// fileReader gives each entry of a file to visit.
type fileReader struct {
	form    Form
	names   values
	amounts amountReader
	visit   func(entry) error
}

func readFile(file io.Reader, form Form, visit func(entry) error) (ending, error) {
	text, err := csvtext.Decode(file)
	if err != nil {
		return ending{}, err
	}
	r := &fileReader{form: form, amounts: amountReader{mark: form.DecimalMark}, visit: visit}
	for i, name := range (values{form.SessionColumn, form.AmountColumn, cmp.Or(form.NumberColumn, "request_number"), "action", "currency"}) {
		r.names[i] = plainName(name)
	}
	switch start := firstMarks(text); {
	case bytes.HasPrefix(start, []byte("[{")):
		return ending{}, errors.New("the file is one JSON array; write one object to a line, as jq -c '.[]' does")
	case bytes.HasPrefix(start, []byte(`{"`)):
		return r.readJSON(text)
	}
	return r.readCSV(text)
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

// plainName makes Session-Id, SESSION_ID and sessionId one name.
func plainName(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func (r *fileReader) take(row values, line int64) error {
	e, err := r.entryOf(row, line)
	if err != nil {
		return fmt.Errorf("line %d: %w", line, err)
	}
	return r.visit(e)
}

func (r *fileReader) entryOf(row values, line int64) (entry, error) {
	if row[sessionColumn] == "" {
		return entry{}, fmt.Errorf("there is no Session-Id in %q", r.form.SessionColumn)
	}
	amount, err := r.amounts.read(row[amountColumn])
	if err != nil {
		return entry{}, fmt.Errorf("%s: %w", r.form.AmountColumn, err)
	}
	e := entry{session: row[sessionColumn], amount: amount, number: noNumber, line: line}
	if text := row[numberColumn]; text != "" {
		number, err := strconv.ParseUint(strings.TrimSuffix(text, ".0"), 10, 32)
		if err != nil {
			return entry{}, fmt.Errorf("%q is not a request number", text)
		}
		e.number = int64(number)
	}
	// Other words and codes are a system's own, and say nothing to us.
	if action := strings.ToLower(row[actionColumn]); action == "debit" || action == "refund" {
		e.action = action
	}
	if currency := strings.ToUpper(row[currencyColumn]); isCurrencyCode(currency) {
		e.currency = currency
	}
	return e, nil
}

func isCurrencyCode(text string) bool {
	return len(text) == 3 && !strings.ContainsFunc(text, func(r rune) bool { return r < 'A' || r > 'Z' })
}

func (r *fileReader) missingColumns(found []string) error {
	wanted := fmt.Sprintf("%q and %q", r.form.SessionColumn, r.form.AmountColumn)
	if r.form.NumberColumn != "" {
		wanted += fmt.Sprintf(" and %q", r.form.NumberColumn)
	}
	return fmt.Errorf("expected the columns %s, but found %.40q; name yours with --session-column and --amount-column", wanted, found[:min(len(found), 30)])
}
