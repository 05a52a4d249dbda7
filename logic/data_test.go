package logic

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const loadData = `local data, json = require "tollbridge.data", require "tollbridge.json" `

func TestCSVAsSpreadsheetsSaveIt(t *testing.T) {
	const want = `[{"id":"007","name":"Café; \"to go\"","price":"1,50"},{"id":"8","name":"","price":""}]`
	const commas, semicolons = "id,name,price\n007,\"Café; \"\"to go\"\"\",\"1,50\"\n8,,\n", "id;name;price\n007;\"Café; \"\"to go\"\"\";1,50\n8;;\n"
	const tabs = "id\tname\tprice\r\n007\t\"Café; \"\"to go\"\"\"\t1,50\r\n8\r\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(tabs)
	Must(t, err)
	for name, text := range map[string]string{
		"commas": commas, "semicolons": semicolons, "tabs": tabs, "utf16": utf16,
		"bom":          "\uFEFF" + strings.ReplaceAll(commas, "\n", "\r\n"),
		"spaces":       strings.NewReplacer("007,", " 007 , ", `,"1`, `, "1`).Replace(commas),
		"mac":          strings.ReplaceAll(commas, "\n", "\r"),
		"sep":          "sep=;\n" + semicolons,
		"title":        "Prices, spring 2027;;\n;;\n" + semicolons + ";;\n\n",
		"bare title":   "Prices\nValid from May\n\n" + commas,
		"more columns": strings.ReplaceAll(";"+strings.ReplaceAll(strings.TrimSpace(semicolons), "\n", "\n;"), "price", " price ;;"),
	} {
		f := newFixture(t, Files{"lib/p.csv": text})
		Equal(t, name+": "+f.run(loadData+`return json.encode(data.load("p.csv")) == [==[`+want+`]==] or json.encode(data.load("p"))`), name+": true")
	}
}

func TestBadDataNamesTheCauseAndThePlace(t *testing.T) {
	for _, c := range []struct{ file, text, want string }{
		{"p.csv", "", "lib/p.csv: the file is empty"},
		{"p.csv", "PK\x03\x04", "may be a workbook"},
		{"p.csv", "id;name\n1;\xcf\xf0\xe8\xe2\xe5\xf2", "lib/p.csv:2: the file is not UTF-8"},
		{"p.csv", "id,price\n1,2\n2,1,50", "lib/p.csv:3: column 3 has a value, but no name in line 1"},
		{"p.csv", "id,price\n1,\"2\n2,3", "lib/p.csv:2: a cell starts with a quote that is never closed"},
		{"p.csv", "id,id\n1,2", `lib/p.csv:1: two columns are named "id"`},
		{"p.csv", "1,2\n3,4", "lib/p.csv:1: this row should name the columns"},
		{"p.csv", "id,price\n1,2\n\n1,3", `line 2 and line 4 have the same id, "1"`},
		{"p.csv", "id,price\n,2", `line 2 has no text or number in the column "id"`},
		{"p.csv", "ids,price\n1,2", `has no column "id" (did you mean ids?)`},
		{"p.csv", "id,price\n4.47701E+11,2", "which a spreadsheet has rounded"},
		{"p.json", "[\n{\"id\":1,}]", "lib/p.json:2: invalid character"},
		{"p.json", `{"id":1}`, "only a list of rows can be indexed"},
		{"p.json", `[1]`, "row 1 is not a table"},
		{"p.lua", "\nreturn { os.time() }", "lib/p.lua:2: attempt to index global 'os' (a nil value); a data file has no globals"},
		{"p.lua", "return { function() end }", "data cannot hold a function"},
		{"p.lua", "local t = {} t[1] = t return t", "one holds itself"},
		{"p.lua", "return 1", "must return a table"},
		{"q.csv", "id", `the data file "p" is not on lua_lib_path`},
	} {
		Contains(t, newFixture(t, Files{"lib/" + c.file: c.text}).run(loadData+`return data.load("p", "id")`), c.want)
	}
	f := newFixture(t, Files{"secret.csv": "a\n1", "lib/.hidden.csv": "a\n1"})
	for _, name := range []string{"../secret.csv", "/etc/passwd", ".hidden.csv"} {
		Contains(t, f.run(loadData+`return data.load("`+name+`")`), "is not the name of a file under lua_lib_path")
	}
}

func TestDataReadsLikeTablesAndCannotBeChanged(t *testing.T) {
	f := newFixture(t, Files{
		"lib/p.csv":       "id,price\n1,0.10\n02,5",
		"lib/j.json":      `{"tags":["a","b"],"none":[],"big":12345678901234567890}`,
		"lib/rates/l.lua": `local zones = { "x", "y" } return { zones = zones, [4012] = "broke", { id = 7 } }`,
	})
	const load = loadData + `local rows, byID, j, l = data.load("p.csv"), data.load("p.csv", "id"), data.load("j.json"), data.load("rates.l") `
	for source, want := range map[string]string{
		`return { #rows, type(rows), rows[2].price, byID["02"].price, byID[1].price, byID[2] == nil, byID[1] == rows[1] }`: `{2, "table", "5", "5", "0.10", true, true}`,
		`local s = "" for _, row in ipairs(rows) do for k, v in pairs(row) do s = s .. k .. v end end return s`:            `"id1price0.10id02price5"`,
		`return { table.concat(j.tags, "+"), rawget(j, "big"), next(j.none) == nil, l[4012], l[1].id, unpack(l.zones) }`:   `{"a+b", "12345678901234567890", true, "broke", 7, "x", "y"}`,
		`return { row = byID[1], json.encode(j) }`: `{"{\"tags\":[\"a\",\"b\"],\"none\":[],\"big\":\"12345678901234567890\"}", row = {id = "1", price = "0.10"}}`,
	} {
		Equal(t, f.run(load+source), want)
	}
	for _, write := range []string{
		`rows[1].price = 0`, `rows[3] = 1`, `rawset(byID, "1", 1)`, `table.insert(rows, 1)`, `table.remove(rows)`, `table.sort(j.tags)`,
		`json.encode(rows) rows[1].price = 0`, `table.foreach(rows, function() rows[1] = 0 end)`,
	} {
		Contains(t, f.run(load+write), "Op.lua:1:", "read-only")
	}
	Contains(t, f.run(load+`setmetatable(rows, nil)`), "protected")
	f.run(load + `n2svcd.write_edr("E", { row = rows[1] })`)
	Contains(t, f.records.String(), `"price":"0.10"`)
}

func TestDataReloadsLikeAScript(t *testing.T) {
	script := loadData + `local prices = data.load("p.csv", "id") ` + handler(`return prices.a.price`)
	watching(t, Files{"scripts/A.lua": script, "lib/unused.json": "{"}, func(t *testing.T, f *fixture) {
		Contains(t, f.call("A"), "is not on lua_lib_path")
		f.change(Files{"lib/p.csv": "id,price\na,1"})
		Equal(t, f.call("A"), `"1"`)
		for text, want := range map[string]string{"id,price\na,2\na,3": "have the same id", "id,price\na,2,50": "p.csv:2: column 3"} {
			f.change(Files{"lib/p.csv": text})
			Equal(t, f.call("A"), `"1"`)
			Contains(t, f.log.String(), want)
			Equal(t, f.metric("tollbridge_lua_load_errors"), 1)
		}
		f.change(Files{"lib/p.csv": "id,price\na,4"})
		Equal(t, f.call("A"), `"4"`)
		Equal(t, f.metric("tollbridge_lua_load_errors"), 0)
		f.remove("lib/p.csv")
		Contains(t, f.call("A"), "is not on lua_lib_path")
	})
}

func TestALibraryIsJudgedThroughItsScripts(t *testing.T) {
	for _, script := range []string{`VAT = 0.2 local m = require "tax" ` + handler(`return m.rate`), `VAT = 0.2 ` + handler(`return require("tax").rate`)} {
		f := newFixture(t, Files{"scripts/A.lua": script, "lib/tax.lua": `return { rate = VAT + 1 }`})
		Equal(t, f.call("A"), "1.2")
		Equal(t, len(f.Catalog().Problems), 0)
	}
}

func BenchmarkDataLookup(b *testing.B) {
	var text strings.Builder
	text.WriteString("id,name,price\n")
	for i := range 50000 {
		fmt.Fprintf(&text, "p%d,Product %[1]d,%[1]d.50\n", i)
	}
	f := newFixture(b, Files{"lib/p.csv": text.String(), "scripts/A.lua": handler(`return require("tollbridge.data").load("p.csv", "id").p49999.price`)})
	Equal(b, f.call("A"), `"49999.50"`)
	for b.Loop() {
		f.call("A")
	}
}
