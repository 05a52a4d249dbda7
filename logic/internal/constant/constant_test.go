package constant

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math/big"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	lua "github.com/yuin/gopher-lua"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic/luaval"
)

var null = &lua.LUserData{}

func again(text string) (string, error) {
	value, err := DecodeJSON(text, null)
	if err != nil {
		return "", err
	}
	return EncodeJSON(Copy(value), null, new(Views))
}

func randomText(r *rand.Rand) (text string) {
	for range r.IntN(5) {
		text += []string{"a", "07", ",", ";", `"`, `\`, "\n", "\t", "é", "😀", "<", "\uFFFD", "|"}[r.IntN(13)]
	}
	return text
}

func randomValue(r *rand.Rand, depth int) any {
	list, object := []any{}, map[string]any{}
	for range r.IntN(depth + 1) {
		list, object[randomText(r)] = append(list, randomValue(r, depth-1)), randomValue(r, depth-1)
	}
	return []any{nil, r.IntN(2) == 0, randomText(r), r.Int64N(1<<54-1) - (1<<53 - 1), float64(r.Int64N(1e12)) / 100, list, object, list, object}[r.IntN(9)]
}

func TestJSONRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(18, 1))
	for range 2000 {
		text, err := json.Marshal(randomValue(r, 4))
		Must(t, err)
		got, err := again(string(text))
		Must(t, err)
		var before, after any
		Must(t, json.Unmarshal(text, &before))
		Must(t, json.Unmarshal([]byte(got), &after))
		if !reflect.DeepEqual(before, after) {
			t.Fatalf("%s came back as %s", text, got)
		}
	}
}

func TestJSONNumbersKeepEveryDigit(t *testing.T) {
	r := rand.New(rand.NewPCG(18, 2))
	for range 5000 {
		numeral := fmt.Sprint(r.Uint64()>>r.IntN(64)) + []string{"", fmt.Sprint(".", r.Uint64()>>r.IntN(64)), fmt.Sprint("e", r.IntN(700)-350)}[r.IntN(3)]
		value, err := DecodeJSON(numeral, null)
		Must(t, err)
		shown, _ := luaval.ToString(value)
		want, _ := new(big.Rat).SetString(numeral)
		if got, _ := new(big.Rat).SetString(shown); got.Cmp(want) != 0 {
			t.Fatalf("%s reads as %s", numeral, shown)
		}
	}
}

func TestCSVRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(18, 3))
	for range 1000 {
		rows := [][]string{{"id", "name", "price"}}
		for i := range 1 + r.IntN(4) {
			rows = append(rows, []string{fmt.Sprint(i), strings.TrimSpace(randomText(r)), strings.TrimSpace(randomText(r))})
		}
		var text strings.Builder
		writer := csv.NewWriter(&text)
		writer.Comma = rune(",;\t|"[r.IntN(4)])
		Must(t, writer.WriteAll(rows))
		read, err := CSV{Path: "t.csv", Text: text.String()}.Read()
		Must(t, err)
		Equal(t, read.size(), len(rows)-1)
		for i := range read.size() {
			Equal(t, fmt.Sprintf("%q", read.sheet.cells(i)), fmt.Sprintf("%q", rows[i+1]))
		}
	}
}

func FuzzJSON(f *testing.F) {
	f.Add(`{"a":[1,2.50,null,"\ud83d\ude00",{}],"b":[],"c":1e400}`)
	f.Fuzz(func(t *testing.T, text string) {
		once, err := again(text)
		if err != nil {
			return
		}
		twice, err := again(once)
		Must(t, err)
		Equal(t, json.Valid([]byte(text)), true)
		Equal(t, twice, once)
	})
}

func FuzzCSV(f *testing.F) {
	f.Add("Title;;\n\nid;name;\n1;\"a;\n\xe9\";\n")
	f.Add("sep=|\nid|a\n1|2")
	f.Fuzz(func(t *testing.T, text string) {
		read, err := CSV{Path: "t.csv", Text: text, Key: "id"}.Read()
		if err != nil {
			Contains(t, err.Error(), "t.csv")
			return
		}
		for row := range read.size() {
			key, _ := read.entry(row)
			found, _ := read.find(key)
			Equal(t, found, row)
		}
	})
}
