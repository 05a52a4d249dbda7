package payments

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// maxLineBytes is far more than a record of one payment needs.
const maxLineBytes = 1 << 20

func (r *fileReader) readJSON(text io.Reader) (ending, error) {
	for _, c := range r.columns.required {
		if !c.hasName() {
			return ending{}, fmt.Errorf("the file has JSON lines, whose fields have no places; give a name for %s", c)
		}
	}
	lines := bufio.NewReaderSize(text, maxLineBytes)
	for number := int64(1); ; number++ {
		line, err := lines.ReadSlice('\n')
		isLast := errors.Is(err, io.EOF)
		if errors.Is(err, bufio.ErrBufferFull) {
			return ending{}, fmt.Errorf("line %d is longer than 1 MiB", number)
		}
		if err != nil && !isLast {
			return ending{}, err
		}
		line = bytes.Trim(line, " \t\r\n\x1a")
		if isComment(line) {
			line = nil
		}
		if isLast && len(line) > 0 && !json.Valid(line) {
			return ending{brokenLine: number}, nil
		}
		if err := r.takeObject(line, number); err != nil || isLast {
			return ending{}, err
		}
	}
}

func (r *fileReader) takeObject(line []byte, number int64) error {
	if len(line) == 0 {
		return nil
	}
	var object map[string]json.RawMessage
	if err := json.Unmarshal(line, &object); err != nil {
		return fmt.Errorf("line %d: expected one JSON object to a line: %w", number, err)
	}
	found, err := r.rowOfObject(object)
	if err != nil {
		return fmt.Errorf("line %d: %w", number, err)
	}
	e, err := r.entryOf(found, number)
	if err != nil {
		return fmt.Errorf("line %d: %w", number, err)
	}
	return r.visit(e)
}

func (r *fileReader) rowOfObject(object map[string]json.RawMessage) (found row, _ error) {
	fields := make(map[string]json.RawMessage, len(object))
	for name, raw := range object {
		plain := column{name: plainName(name)}
		isRead := slices.ContainsFunc(r.columns.fixed[:], plain.isSameAs) || slices.ContainsFunc(r.columns.required, plain.isSameAs)
		if fields[plain.name] != nil && isRead {
			return found, fmt.Errorf("two fields are named like %q", name)
		}
		fields[plain.name] = raw
	}
	for i, c := range r.columns.fixed {
		found.cells[i] = textOf(fields[c.name])
	}
	for _, c := range r.columns.results {
		if raw := fields[c.name]; raw != nil {
			found.result += textOf(raw) + " "
		}
	}
	for _, c := range r.columns.tested {
		found.tested = append(found.tested, textOf(fields[c.name]))
	}
	needed := []column{r.columns.fixed[sessionColumn], r.columns.fixed[amountColumn]}
	if r.form.ResultColumn != "" {
		needed = append(needed, r.columns.results...)
	}
	if r.form.selects(found.tested) && slices.ContainsFunc(needed, func(c column) bool { return fields[c.name] == nil }) {
		return found, r.missingColumns(slices.Sorted(maps.Keys(object)))
	}
	return found, nil
}

// textOf keeps a number's own digits, which a float would round.
func textOf(raw json.RawMessage) string {
	var text string
	if json.Unmarshal(raw, &text) != nil {
		return string(raw)
	}
	return strings.TrimSpace(text)
}
