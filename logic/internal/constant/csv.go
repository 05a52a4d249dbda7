package constant

import (
	"errors"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tollbridge/tollbridge/internal/text/charset"
	"github.com/tollbridge/tollbridge/internal/text/csvtext"
	"github.com/tollbridge/tollbridge/internal/text/problem"
)

// ReadCSV gives a list of rows, each of which has a string under each column's name. isHeader may be nil.
func ReadCSV(path, file, encoding string, isHeader func(cells []string) bool) (*File, error) {
	table, err := csvtext.ReadTable(file, encoding, isHeader)
	if err != nil {
		return nil, placed(path, err)
	}
	header, columns := table.Header.Cells, newKeys()
	for _, name := range header {
		if name != "" {
			columns.add(lua.LString(name))
		}
	}
	rows, lines := &Table{}, []int{}
	for _, r := range table.Rows {
		row := &Table{keys: columns, values: make([]lua.LValue, 0, len(columns.list))}
		cells := slices.Concat(r.Cells, make([]string, max(0, len(header)-len(r.Cells))))
		for i, name := range header {
			if name != "" {
				row.values = append(row.values, lua.LString(cells[i]))
			}
		}
		rows.items = append(rows.items, row)
		lines = append(lines, r.Line)
	}
	return &File{Path: path, Value: rows, lines: lines, header: columns}, nil
}

func placed(path string, err error) error {
	if mistake, ok := errors.AsType[*csvtext.RowError](err); ok {
		if errors.Is(mistake.Err, charset.ErrNotUTF8) {
			mistake.Err = errors.New(`the file is not UTF-8; save it as "CSV UTF-8", or give data.load an option such as encoding = "windows-1252"`)
		}
		return problem.At(path, mistake.Line, "%v", mistake.Err)
	}
	return problem.At(path, 0, "%v", err)
}
