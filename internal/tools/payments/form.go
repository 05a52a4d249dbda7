package payments

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// Form says how to read a charging system's export. Each column is a name, or a place that counts from 1.
type Form struct {
	SessionColumn, AmountColumn string
	// NumberColumn has the CC-Request-Number. If it is empty, a column request_number is used if there is one.
	NumberColumn string
	// ResultColumn says how an attempt ended. If it is empty, all columns with one of resultNames are used.
	ResultColumn string
	// Where selects rows. A row must meet one of the conditions on each column.
	Where []Condition
	// DecimalMark is ".", "," or empty to find out.
	DecimalMark string
	// Encoding is empty for UTF-8, and for a file with a byte-order mark.
	Encoding string
}

// Condition holds for a row that has the value in the column, in any case.
type Condition struct{ Column, Value string }

// AddCondition takes COLUMN=VALUE.
func (f *Form) AddCondition(text string) error {
	name, value, hasValue := strings.Cut(text, "=")
	if !hasValue || strings.ContainsAny(name, "!<>") {
		return errors.New("expected COLUMN=VALUE, such as status=ok or 2=*default")
	}
	f.Where = append(f.Where, Condition{strings.TrimSpace(name), strings.TrimSpace(value)})
	return nil
}

// Check finds the mistakes that need no file to show.
func (f *Form) Check() error {
	if !slices.Contains([]string{"", ".", ","}, f.DecimalMark) {
		return errors.New("--decimal-mark must be . or ,")
	}
	all := f.columns()
	for _, c := range all.required {
		if c.name == "" && c.place < 1 {
			return fmt.Errorf("%q is no column; give a name, or a place that counts from 1", c.given)
		}
	}
	for i, c := range all.fixed[:numberColumn+1] {
		if slices.ContainsFunc(all.fixed[:i], c.isSameAs) {
			return fmt.Errorf("%s is given for two things", c)
		}
	}
	return nil
}

// selects takes a cell for each condition.
func (f *Form) selects(cells []string) bool {
	for _, needed := range f.Where {
		isMet := false
		for i, c := range f.Where {
			isMet = isMet || strings.EqualFold(cells[i], c.Value) && plainName(c.Column) == plainName(needed.Column)
		}
		if !isMet {
			return false
		}
	}
	return true
}

// column has a name as plainName spells it, or else a place.
type column struct {
	given, name string
	place       int
}

func columnOf(text string) column {
	if !decimal.IsDigits(strings.TrimPrefix(text, "-")) {
		return column{given: text, name: plainName(text)}
	}
	place, _ := strconv.ParseInt(text, 10, 32) // one that is too large is in no file
	return column{given: text, place: int(place)}
}

func (c column) String() string {
	if c.name == "" {
		return "column " + c.given
	}
	return fmt.Sprintf("the column %q", c.given)
}

func (c column) isSameAs(other column) bool { return c.name == other.name && c.place == other.place }

func (c column) hasName() bool { return c.name != "" }

// indexIn gives -1 if a header lacks the column.
func (c column) indexIn(header []string) int {
	switch {
	case c.hasName():
		return slices.IndexFunc(header, func(cell string) bool { return plainName(cell) == c.name })
	case c.place > len(header):
		return -1
	}
	return c.place - 1
}

// The fixed columns. The first two must be there.
const (
	sessionColumn = iota
	amountColumn
	numberColumn
	actionColumn
	currencyColumn
	columnCount
)

// resultNames are the usual names of a column that tells a refused attempt from a payment.
var resultNames = []string{"result", "result_code", "status", "state", "outcome", "success", "error", "error_code"}

// columns are all that a form reads.
type columns struct {
	fixed [columnCount]column
	// tested has one for each condition. required has all that the user has given.
	results, tested, required []column
}

func (f *Form) columns() (c columns) {
	for i, text := range []string{f.SessionColumn, f.AmountColumn, cmp.Or(f.NumberColumn, "request_number"), "action", "currency"} {
		c.fixed[i] = columnOf(text)
	}
	c.required = []column{c.fixed[sessionColumn], c.fixed[amountColumn]}
	if f.NumberColumn != "" {
		c.required = append(c.required, c.fixed[numberColumn])
	}
	names := resultNames
	if f.ResultColumn != "" {
		names = []string{f.ResultColumn}
		c.required = append(c.required, columnOf(f.ResultColumn))
	}
	for _, name := range names {
		c.results = append(c.results, columnOf(name))
	}
	for _, condition := range f.Where {
		c.tested = append(c.tested, columnOf(condition.Column))
	}
	c.required = append(c.required, c.tested...)
	// With a condition on a result, the user has said which of its values are payments.
	c.results = slices.DeleteFunc(c.results, func(result column) bool { return slices.ContainsFunc(c.tested, result.isSameAs) })
	return c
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
