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
		line = bytes.Trim(line, " \t\r\n\x1a\ufeff")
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
	var found values
	var has [columnCount]bool
	for name, raw := range object {
		column := slices.Index(r.names[:], plainName(name))
		if column < 0 {
			continue
		}
		if has[column] {
			return fmt.Errorf("line %d: two fields are named like %q", number, name)
		}
		has[column] = true
		found[column] = textOf(raw)
	}
	if !has[sessionColumn] || !has[amountColumn] {
		return fmt.Errorf("line %d: %w", number, r.missingColumns(slices.Sorted(maps.Keys(object))))
	}
	return r.take(found, number)
}

// textOf keeps a number's own digits, which a float would round.
func textOf(raw json.RawMessage) string {
	var text string
	if json.Unmarshal(raw, &text) != nil {
		return string(raw)
	}
	return strings.TrimSpace(text)
}
