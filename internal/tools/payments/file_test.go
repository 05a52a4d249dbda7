package payments

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

var testForm = Form{SessionColumn: "session_id", AmountColumn: "amount"}

// wantRead takes all selected lines as "SESSION=AMOUNT ", or else a part of an error.
func wantRead(t *testing.T, form Form, file, want string) {
	t.Helper()
	got := ""
	_, err := readFile(strings.NewReader(file), form, func(e entry) error {
		if !e.isLeftOut {
			got += e.session + "=" + findingOf(payment{}, []entry{e}).FileAmount + e.action + " "
		}
		return nil
	})
	if strings.HasSuffix(want, " ") {
		Equal(t, fmt.Sprint(got, err), want+"<nil>")
		return
	}
	Contains(t, fmt.Sprint(err), want)
}

// formOf takes the two columns, and then conditions.
func formOf(t *testing.T, text string) Form {
	words := strings.Fields(text)
	form := Form{SessionColumn: words[0], AmountColumn: words[1]}
	for _, condition := range words[2:] {
		Must(t, form.AddCondition(condition))
	}
	return form
}

func TestFormsOfAnExport(t *testing.T) {
	for file, want := range map[string]string{
		"Night of 1 March\nSession-Id;Amount;Note\ngw;1;2;1.234,50;\nTotal;1.234,50;\n": "gw;1;2=1234.50 ",
		"SESSION_ID;AMOUNT\n\"gw;1\";-1,5 €\n":                                          "gw;1=-1.5 ",
		"session_id,amount\ns,\"EUR 1,234.50\"\n":                                       "s=1234.50 ",
		`{"sessionId": "s", "amount": 92233720368547758.07}`:                            "s=92233720368547758.07 ",
		`{"session_id": "s", "amount": 15e-1}`:                                          "s=1.5 ",
		"session_id;amount\ns;1,250\n":                                                  "--decimal-mark",
		"session_id;amount\ns;1.250\nt;1,5\n":                                           "line 3",
		"session_id,amount\ns;1,1,50\nt,1\n":                                            "line 2: the row has 3 cells",
		"session_id,amount\ns,\n":                                                       "not an amount",
		"// March\n{\"session_id\": \"s\", \"amount\": 1}\n":                            "s=1 ",
		"```csv\nsession_id,amount\ns,2\n```\n":                                         "s=2 ",
		"session_id;amount\ns;1,5e1\n":                                                  "s=15 ",
		"session_id;amount\ns;12,34,5.00\n":                                             "not an amount",
		"session_id,amount\n,1\n":                                                       "there is no Session-Id",
		"id,sum\n":                                                                      "--session-column",
		"session_id,amount,Amount\n":                                                    "two columns",
	} {
		wantRead(t, testForm, file, want)
	}
}

func TestResultIsReadFromAnyColumn(t *testing.T) {
	form := testForm
	form.ResultColumn = "state"
	for _, file := range []string{"state,session_id,amount\nOK,s,1\n", "session_id,amount,state\ns,1,OK\n"} {
		got := ""
		_, err := readFile(strings.NewReader(file), form, func(e entry) error {
			got += e.result
			return nil
		})
		Equal(t, fmt.Sprint(got, err), "ok <nil>")
	}
}

func TestSignsOfAmounts(t *testing.T) {
	wantRead(t, testForm, "session_id,amount\na,+2\nb,-2\nc,2-\nd,(2)\ne,−2\nf,EUR -2\ng,-2e-1\nh,'-2\n", "a=2 b=-2 c=-2 d=-2 e=-2 f=-2 g=-0.2 h=-2 ")
}

func TestColumnsByPlaceAndConditions(t *testing.T) {
	const runs = "id,*raw,gw;1;2,-1\nid,*default,gw;1;2,7.25\nid,resale,gw;1;2,1\n"
	for name, c := range map[string]struct{ form, file, want string }{
		"no header":                    {"2 3", "x,gw;1;2,1.5\ny,gw;1;3,2\n", "gw;1;2=1.5 gw;1;3=2 "},
		"tabs and decimal commas":      {"1 2", "gw;1;2\t1,50\n", "gw;1;2=1.50 "},
		"semicolons and quotes":        {"1 2", "\"gw;1;2\";1,50\n", "gw;1;2=1.50 "},
		"semicolons and no quotes":     {"1 2", "gw;1;2;1.50\n", "needs quotes"},
		"another client's row first":   {"1 2", "call-1,3\ngw;1;2,1.5\n", "call-1=3 gw;1;2=1.5 "},
		"only another client's rows":   {"1 2", "call-1,3\n", "call-1=3 "},
		"a title":                      {"1 2", "Night of 1 March\ngw;1;2,1.5\n", "gw;1;2=1.5 "},
		"a header names the rest":      {"1 2", "Id,Cost,Action\ngw;1;2,1.5,refund\nId,Cost,Action\n", "gw;1;2=1.5refund "},
		"a bad first row is no header": {"1 2", "gw;1;2,none\ngw;1;3,2\n", "line 1: column 2"},
		"nor is a short one":           {"1 2", "gw;1;2\ngw;1;3,2\n", "line 1: the row has 1"},
		"a row with a cell too many":   {"1 3", "gw;1;2,a,1\ngw;1;3,a,5,2\n", "line 2: the row has 4"},
		"a place beyond the row":       {"1 9", "gw;1;2,1.5\n", "no row has 9 cells"},
		"a place and a name":           {"1 cost", "id,cost\ngw;1;2,1.5\n", "gw;1;2=1.5 "},
		"a name and no header":         {"1 amount", "gw;1;2,1.5\n", "give each column by its place"},
		"a place in JSON":              {"1 amount", `{"amount": 1}`, "no places"},
		"one run":                      {"3 4 2=*DEFAULT", runs, "gw;1;2=7.25 "},
		"either of two runs":           {"3 4 2=*default 2=resale", runs, "gw;1;2=7.25 gw;1;2=1 "},
		"two columns together":         {"3 4 2=*default 1=other", runs, `selects no row; line 1 has ["*raw" "id"]`},
		"an empty cell":                {"id cost error=", "id,cost,error\na,1,\nb,n/a,late\n", "a=1 "},
		"a column that is not there":   {"id cost run=1", "id,cost\na,1\n", `the column "run"`},
		"a column that is there twice": {"id cost run=1", "id,cost,run,Run\na,1,1,2\n", "two columns"},
		"a field in JSON":              {"id cost ok=true", `{"id": "a", "cost": 1, "ok": true}` + "\n" + `{"id": "b"}`, "a=1 "},
	} {
		t.Run(name, func(t *testing.T) { wantRead(t, formOf(t, c.form), c.file, c.want) })
	}
}

func TestMistakesInAForm(t *testing.T) {
	for text, want := range map[string]string{"0 2": "counts from 1", "1 -2": "counts from 1", "1 2 =a": "is no column", "4 04": "two things", "1 2 1=a": "<nil>"} {
		form := formOf(t, text)
		Contains(t, fmt.Sprint(form.Check()), want)
	}
	for _, text := range []string{"status", "status!=failed", "cost>=0"} {
		Contains(t, fmt.Sprint(new(Form).AddCondition(text)), "COLUMN=VALUE")
	}
}
