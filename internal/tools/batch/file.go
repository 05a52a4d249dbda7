package batch

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tollbridge/tollbridge/internal/text/csvtext"
	"github.com/tollbridge/tollbridge/internal/text/decimal"
)

// Form says what a file cannot show by itself.
type Form struct {
	Encoding, DecimalMark string
	// Ignored names the columns that are no arguments.
	Ignored []string
}

// maxRows bounds the memory of a run, at about a kilobyte for each.
const maxRows = 1_000_000

// mistake is what is wrong with one line.
type mistake struct {
	line int
	text string
}

// loosely is a name without its letter case and the marks between its words.
func loosely(name string) string {
	return strings.NewReplacer(" ", "", "_", "", "-", "").Replace(strings.ToLower(name))
}

func fieldsNamed(fields []field, column string) []field {
	if at := slices.IndexFunc(fields, func(f field) bool { return f.name() == column }); at >= 0 {
		return fields[at : at+1]
	}
	return slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return loosely(f.name()) != loosely(column) })
}

func (f Form) read(file io.Reader, fields []field) (rows []*row, mistakes []mistake, _ error) {
	table, err := csvtext.OpenTable(file, f.Encoding, func(cells []string) bool {
		named := slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return len(fieldsNamed(fields, cell)) == 0 })
		return len(named) >= min(2, len(fields))
	})
	if err != nil {
		return nil, nil, err
	}
	columns, err := f.columns(table.Names(), fields)
	if err != nil {
		return nil, nil, fmt.Errorf("line %d: %w", table.Header.Line, err)
	}
	for len(rows) <= maxRows {
		next, err := table.Read()
		switch {
		case errors.Is(err, io.EOF) && len(rows)+len(mistakes) == 0:
			return nil, nil, errors.New("there is no row below the names of the columns")
		case errors.Is(err, io.EOF):
			return rows, mistakes, nil
		case err != nil:
			return nil, nil, err
		}
		if body, err := f.request(columns, next.Cells); err != nil {
			mistakes = append(mistakes, mistake{next.Line, err.Error()})
		} else {
			rows = append(rows, &row{line: next.Line, body: body})
		}
	}
	return nil, nil, fmt.Errorf("there are more than %d rows; split the file", maxRows)
}

// columns refuses a name that it does not know, since a misspelt currency would leave the default in force. An ignored column has no path.
func (f Form) columns(names []string, fields []field) (columns []field, _ error) {
	for _, name := range names {
		found := fieldsNamed(fields, name)
		switch {
		case slices.ContainsFunc(f.Ignored, func(ignored string) bool { return loosely(ignored) == loosely(name) }):
			found = []field{{}}
		case len(found) != 1:
			var known []string
			for _, each := range fields {
				known = append(known, each.name())
			}
			return nil, fmt.Errorf("the column %q is not one of the arguments: %s. Rename it, or leave it out with --ignore", name, strings.Join(known, ", "))
		case slices.ContainsFunc(columns, func(c field) bool { return c.name() == found[0].name() }):
			return nil, fmt.Errorf("two columns stand for %s", found[0].name())
		}
		columns = append(columns, found[0])
	}
	return columns, nil
}

// request leaves out the arguments whose cells are empty.
func (f Form) request(columns []field, cells []string) ([]byte, error) {
	var body node
	for i, column := range columns {
		cell := csvtext.Unwrap(cells[i])
		if column.path == nil || cell == "" {
			continue
		}
		value, err := f.value(column.of, cell)
		if err != nil {
			return nil, fmt.Errorf("%s is %.60q: %w", column.name(), cell, err)
		}
		body.at(column.path).value = value
	}
	return json.Marshal(body, json.Deterministic(true))
}

// shortened is what a spreadsheet makes of a long number in a cell that is not marked as text.
var shortened = regexp.MustCompile(`^\d([.,]\d+)?E\+\d\d$`)

// value gives a string for what does not fit its type, so that the gateway says why.
func (f Form) value(of *schema, cell string) (jsontext.Value, error) {
	if shortened.MatchString(cell) {
		return nil, errors.New("a spreadsheet may have dropped digits of it; format the column as text, and fill it in again")
	}
	if of.isDecimal() {
		if f.DecimalMark == "" && decimal.HasTwoReadings(cell) {
			return nil, errors.New("it may have decimals or thousands; give --decimal-mark")
		}
		var err error
		if cell, err = decimal.FromLocal(cell, f.DecimalMark); err != nil {
			return nil, err
		}
	}
	bare := jsontext.Value(strings.ToLower(cell))
	if slices.Contains([]string{"boolean", "integer", "number"}, of.Type) && bare.IsValid() && slices.Contains([]jsontext.Kind{'t', 'f', '0'}, bare.Kind()) {
		return bare, nil
	}
	return jsontext.AppendQuote(nil, cell)
}

// node is a value, or an object.
type node struct {
	value   jsontext.Value
	members map[string]*node
	isList  bool
}

func (n *node) at(path []member) *node {
	for _, m := range path {
		if n.members == nil {
			n.members = map[string]*node{}
		}
		n.members[m.name] = cmp.Or(n.members[m.name], &node{isList: m.isList})
		n = n.members[m.name]
	}
	return n
}

// MarshalJSONTo implements json.MarshalerTo.
func (n node) MarshalJSONTo(encoder *jsontext.Encoder) error {
	switch {
	case n.isList:
		n.isList = false
		return json.MarshalEncode(encoder, []node{n})
	case n.value != nil:
		return encoder.WriteValue(n.value)
	}
	return json.MarshalEncode(encoder, n.members)
}

// repeatedKeys finds rows that would get another's receipt, or be refused.
func repeatedKeys(rows []*row) (mistakes []mistake) {
	first := map[string]int{}
	for _, r := range rows {
		if line, isTaken := first[r.key]; isTaken && r.key != "" {
			mistakes = append(mistakes, mistake{r.line, fmt.Sprintf("its replay key %.60q is also that of line %d, so only one of them would be carried out", r.key, line)})
		} else {
			first[r.key] = r.line
		}
	}
	return mistakes
}

const shownMistakes = 20

func report(file string, lists ...[]mistake) error {
	all := slices.Concat(lists...)
	if len(all) == 0 {
		return nil
	}
	slices.SortFunc(all, func(a, b mistake) int { return a.line - b.line })
	text := fmt.Sprintf("nothing was sent. Rows with a mistake: %d", len(all))
	for _, m := range all[:min(len(all), shownMistakes)] {
		text += fmt.Sprintf("\n%s:%d: %s", file, m.line, m.text)
	}
	return errors.New(text)
}
