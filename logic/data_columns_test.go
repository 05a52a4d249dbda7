package logic

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/text/encoding/unicode"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/logic/internal/constant"
)

func loaded(t *testing.T, text, arguments string) string {
	return newFixture(t, Files{"lib/p.csv": text}).run(loadData + `return json.decode(json.encode(data.load("p.csv"` + arguments + `)))`)
}

func TestListsOfOneColumn(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("msisdn\t\r\n15555550142\t\r\n15555550143\t\r\n")
	Must(t, err)
	for _, text := range []string{
		"msisdn;\n15555550142;\n15555550143;", wide, "msisdn\n15555550142;\n15555550143", "msisdn,\n15555550142,\n15555550143,since May",
		"msisdn,\n15555550142,fraud\n15555550143,since May", ";msisdn\n;15555550142\n;15555550143", "\"msisdn\"\r\n\"15555550142\"\r\n\r\n15555550143 \r\n",
	} {
		Equal(t, loaded(t, text, ""), `{{msisdn = "15555550142"}, {msisdn = "15555550143"}}`)
	}
	Equal(t, loaded(t, "partner,\nacme,\nzeta,since May", ""), `{{partner = "acme"}, {partner = "zeta"}}`)
	Equal(t, loaded(t, "partner,\nacme,new\nzeta,since May", `, "partner"`), `{acme = {partner = "acme"}, zeta = {partner = "zeta"}}`)
	Equal(t, loaded(t, "Barred\nMSISDN\n+15555550142", `, { columns = { msisdn = "digits" } }`), `{{msisdn = "15555550142"}}`)
	Contains(t, loaded(t, "partner\nacme\nZeta, Inc", ""), "p.csv:3: column 2 has a value, but no name in line 1")
}

func TestQuotesNotesAndTitles(t *testing.T) {
	Equal(t, loaded(t, "name,note\n5\" pass,x\n,\"a\r\nb\"\r\n", ""), `{{name = "5\" pass", note = "x"}, {name = "", note = "a\nb"}}`)
	Contains(t, loaded(t, "name,note\n5\" pass,\"open\nnext,\"row\"\n", ""), "p.csv:2: a cell starts with a quote that is never closed")
	Equal(t, loaded(t, "name;note\nCaf\xe9;\x80", `, { encoding = "windows-1252" }`), `{{name = "Café", note = "€"}}`)
	Equal(t, loaded(t, "id;price;\na;1;ask Sales", ""), `{{id = "a", price = "1"}}`)
	Contains(t, loaded(t, "id,price,\na,1,50", ""), "column 3 has a value, but no name")
	const titled = "Prices;spring\nid;name;price\na;b;1"
	Contains(t, loaded(t, titled, ""), "if it is a title")
	Equal(t, loaded(t, titled, `, "id"`), `{a = {id = "a", name = "b", price = "1"}}`)
}

func TestDeclaredColumns(t *testing.T) {
	const declared = `, { key = "id", columns = { price = "money" }`
	for _, c := range []struct{ cell, decimal, want string }{
		{"1,50", "", `"1.50"`}, {"1.50", "", `"1.50"`}, {"1.200,50", "", `"1200.50"`}, {"1 200", "", `"1200"`}, {"0.125", "", `"0.125"`},
		{"1.200", "", "line 2 has the price \"1.200\": it may be 1.200 or 1200"}, {"1.200", ",", `"1200"`}, {"1.200", ".", `"1.200"`},
		{"1.50", ",", "not an amount such as 1,50"}, {"", "", "not an amount"}, {"4,99 €", "", `"4.99"`}, {"US$1", "", `"1"`}, {"EUR 1", "", `"1"`}, {"50¢", "", "not an amount"}, {"1,20,000", "", "not an amount"},
	} {
		options := declared + " }"
		if c.decimal != "" {
			options = declared + `, decimal = "` + c.decimal + `" }`
		}
		Contains(t, loaded(t, "ID;Price\na;"+c.cell, options), c.want)
	}
	Equal(t, loaded(t, "ID;PRICE;Note\na;1;x", declared+"}"), `{a = {id = "a", price = "1", Note = "x"}}`)
	Contains(t, loaded(t, "id;cost\n", declared+"}"), `the file has no column "price"`)
	Contains(t, loaded(t, "msisdn\n1,55556E+10", `, { columns = { msisdn = "digits" } }`), "p.csv")
	Contains(t, loaded(t, "msisdn\n1.55556E+10", `, { columns = { msisdn = "digits" } }`), "has rounded it")
	Contains(t, loaded(t, "15555550142\n15555550143", `, { columns = { msisdn = "digits" } }`), "should name the columns")
	Contains(t, loaded(t, "id\na", `, { columns = { id = "number" } }`), "the types are")
	Contains(t, loaded(t, "id\na", `, { column = {} }`), `bad option "column"`)

	f := newFixture(t, Files{"lib/p.json": `[{"ID": 7, "price": 1.125}]`})
	Equal(t, f.run(loadData+`return data.load("p.json"`+declared+`})["7"].price`), `"1.125"`)
}

func TestARenamedColumnNeedsItsScriptsToFollow(t *testing.T) {
	declaring := func(column string) string {
		return loadData + `local rows = data.load("p.csv", { columns = { ` + column + ` = "money" } }) ` + handler(`return rows[1].`+column)
	}
	watching(t, Files{"scripts/A.lua": declaring("price"), "scripts/B.lua": declaring("price"), "lib/p.csv": "price\n1"}, func(t *testing.T, f *fixture) {
		f.change(Files{"lib/p.csv": "cost\n2"})
		Contains(t, f.log.String(), `has no column \"price\"`)
		f.change(Files{"scripts/A.lua": declaring("cost")})
		Equal(t, f.call("A")+f.call("B"), `"1""1"`)
		f.change(Files{"scripts/B.lua": declaring("cost")})
		Equal(t, f.call("A")+f.call("B"), `"2""2"`)
		Equal(t, f.metric("tollbridge_lua_load_errors"), 0)
	})
}

func TestRowsAroundATable(t *testing.T) {
	const declared = `, { key = "plan", columns = { price = "money" } }`
	const both = `{a = {plan = "a", price = "4.99"}, b = {plan = "b", price = "9.99"}}`
	for _, text := range []string{
		"plan,price\na,4.99\nb,9.99\nTotal,14.98", "plan;price\na;4,99 €\nb;9,99 €\nSumme:;14,98 €", "plan,price\na,4.99\nb,9.99\n,14.98",
		"```csv\nplan,price\na,4.99\nplan,price\nb,9.99\n```", "plan;price\na;4.99\nb;9.99\na;4,99",
	} {
		Equal(t, loaded(t, text, declared), both)
	}
	Equal(t, loaded(t, "plan,price\na,4.99\nb,9.99\nTOTAL,14.98", `, "plan"`), both)
	Contains(t, loaded(t, "plan,price\na,4.99\nb,9.99\nTotal,19.99", declared), `Total = {plan = "Total", price = "19.99"}`)
	Contains(t, loaded(t, "plan,price\na,5\nb,10\nc,15", declared), `c = {plan = "c", price = "15"}`)
	Contains(t, loaded(t, "plan,price\na,5\nb,10\na,6", declared), `line 2 and line 4 have the same plan, "a"`)
	Contains(t, loaded(t, "plan,price\na,5 €\nb,$10", declared), "a row above has €")
	Contains(t, loaded(t, "plan,price\n,EUR\na,5\nb,10", ""), `p.csv:2: this row has "EUR" where those below have numbers`)
	Equal(t, loaded(t, "msisdn\n+15555550142\n15555550142", `, { key = "msisdn", columns = { msisdn = "digits" } }`), `{["15555550142"] = {msisdn = "15555550142"}}`)
}

func TestANumberWithTwoReadingsNeedsItsColumnDeclared(t *testing.T) {
	for _, options := range []string{"", `, "plan"`, `, { key = "plan" }`, `, { decimal = "," }`} {
		Contains(t, loaded(t, "plan;price\na;1.200", options), `line 2 has the price "1.200": it may have decimals or thousands`)
	}
	for _, options := range []string{`, { decimal = "." }`, `, { columns = { price = "text" } }`} {
		Equal(t, loaded(t, "plan;price\na;1.200", options), `{{plan = "a", price = "1.200"}}`)
	}
}

func TestRowsAreFoundInAnyLetterCaseAndKeepTheirIdentity(t *testing.T) {
	f := newFixture(t, Files{"lib/p.csv": "PLAN,Price\n7,4.99\nb,1"})
	Equal(t, f.run(loadData+`local p = data.load("p.csv", "plan") return { p[7].price, p.b == p.b, p.B == nil, #p, #data.load("p.csv") }`), `{"4.99", true, true, 0, 2}`)
}

func TestADataFileHasALimit(t *testing.T) {
	dir := Files{"p.csv": ""}.Write(t, t.TempDir())
	Must(t, os.Truncate(filepath.Join(dir, "p.csv"), constant.MaxFileBytes+1))
	reader := sourceReader{learnt: map[string]stamped{}}
	Contains(t, reader.readData([]Folder{{FS: os.DirFS(dir), Path: dir}}, "p.csv").unreadable, "larger than the limit of 128 MiB")
}
