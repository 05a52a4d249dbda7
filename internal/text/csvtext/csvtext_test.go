package csvtext

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

func readAll(file string) (all string) {
	text, err := Decode(strings.NewReader(file), "")
	if err != nil {
		return err.Error()
	}
	table, err := NewReader(text, func(cells []string) bool { return slices.Contains(cells, "a") })
	for err == nil {
		var row Row
		row, err = table.Read()
		all += fmt.Sprint(row.Line, row.Cells)
	}
	return all + err.Error()
}

func TestFormsOfATable(t *testing.T) {
	for file, want := range map[string]string{
		"\xef\xbb\xbfa,b\r\n1,2\r\n":           "2 [1 2]",
		"A \"title\n\nsep=;\na;b\n;\n1,5; é\n": "6 [1,5 é]",
		"a\tb\r1\t2\r":                         "2 [1 2]",
		"\xff\xfea\x00\n\x001\x00":             "2 [1]",
		"a | b\n--+--\na | b\n1 | 2":           "4 [1 2]",
		"a,b\n1,2\n\"3,4\n":                    "line 3",
		"a\n\"" + strings.Repeat("x\n", 1<<20): "line 2",
		"PK\x03\x04":                           "workbook",
		" \n":                                  "empty",
	} {
		Contains(t, readAll(file), want)
	}
}

func FuzzDefuse(f *testing.F) {
	for _, cell := range []string{"=1+1", " @x", "a;=1", "\t-1", "'a;'b", `a;"=1"`, "gw;1;2"} {
		f.Add(cell)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		Equal(t, Restore(Defuse(cell)), cell)
		for part := range strings.FieldsFuncSeq(Defuse(cell), func(r rune) bool { return strings.ContainsRune(cellBreaks, r) }) {
			Equal(t, strings.IndexAny(strings.TrimSpace(part), `=+-@"`) == 0, false)
		}
		readAll(cell)
	})
}
