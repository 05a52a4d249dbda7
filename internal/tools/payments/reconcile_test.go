package payments

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/store"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

var testForm = Form{SessionColumn: "session_id", AmountColumn: "amount"}

// decide compares a file with payments of 1.50 in a span of an hour, each given as "session state minute number".
func decide(t *testing.T, file string, payments ...string) string {
	start := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	var details strings.Builder
	r := newComparison(Options{Form: testForm, From: start, To: start.Add(time.Hour), Margin: 5 * time.Minute}, &details)
	Must(t, r.loadFile(strings.NewReader(file)))
	for _, text := range payments {
		p := payment{id: text, action: "charge", currency: "EUR", amount: "1.50"}
		var minute time.Duration
		_, _ = fmt.Sscan(text, &p.session, &p.state, &minute, &p.number) // the number may be left out
		p.sent = start.Add(minute * time.Minute)
		if p.state == store.PaymentUnknown {
			p.outcome = text
			r.listed[text] = admin.ListedOutcome{SentAt: p.sent}
			r.proof.mentions[p.session] = 0
		}
		Must(t, r.piles.addPayment(p))
	}
	Must(t, r.piles.each(r.compareSession))
	Must(t, r.settleAll("file"))
	Must(t, r.report.finish())
	return details.String()
}

func TestWhatAFileDecides(t *testing.T) {
	const head, freed = "session_id,amount\n", "\nnot_carried_out,u"
	const numbered = "session_id,amount,request_number\n"
	for name, c := range map[string]struct{ file, payments, want string }{
		"in the file":             {head + "u,1.5\n", "u unknown 10", "\ncarried_out,u"},
		"another amount":          {head + "u,1.4\n", "u unknown 10", "amounts differ"},
		"another action":          {"session_id,amount,action\nu,1.5,Refund\n", "u unknown 10", "has a refund"},
		"another currency":        {"session_id,amount,currency\nu,1.5,USD\n", "u unknown 10", "has USD"},
		"twice in the file":       {head + "u,1.5\nu,1.5\n", "u unknown 10", "several"},
		"absent":                  {head + "a,1.5\nb,1.5\n", "a done 1,u unknown 10,b done 20", freed},
		"absent, a done one late": {head + "a,1.5\nb,1.5\n", "a done 1,u unknown 10,b done 20,c done 58", freed},
		"only a header":           {head, "u unknown 10", "no done payment that was sent after"},
		"a done one missing":      {head + "b,1.5\n", "a done 1,u unknown 10,b done 20", "lacks 1"},
		"nothing after it":        {head + "a,1.5\n", "a done 1,u unknown 10", "sent after"},
		"within the margin":       {head + "a,1.5\nb,1.5\n", "a done 1,u unknown 56,b done 58", "less than 5m"},
		"newest first and cut":    {head + "b,1.5\na,1.5\n", "u unknown 10,a done 11,b done 20", "newest first"},
		"cut in a row":            {head + "a,1.5\nb,1.5\nu", "a done 1,u unknown 10,b done 20", "cut off in line 4"},
		"cut in a Session-Id":     {"amount,session_id\n1.5,a\n1.5,b\n1.5,u", "a done 1,u;1 unknown 10,b done 20", "cut off in line 4"},
		"joined with another":     {"x;session_id;amount\n;a;1.5\n;b;1.5\np;q;u;1.5\n", "a done 1,u unknown 10,b done 20", "line 4 may be"},
		"a charge of long ago":    {head + "u,1.5\n", "u done -900 1,u unknown 10 2", "several"},
		"numbered and there":      {numbered + "u,1.5,1\nu,1.5,2\n", "u done 1 1,u unknown 10 2", "\ncarried_out,u"},
		"numbered and absent":     {numbered + "u,1.5,1\nb,1.5,0\n", "u done 1 1,u unknown 10 2,b done 20", freed},
		"freed, and yet debited":  {head + "a,1.5\n", "a not_carried_out 1", "differs,a"},
		"debited twice":           {head + "a,1.5\na,1.5\n", "a done 1", "2 lines"},
	} {
		t.Run(name, func(t *testing.T) {
			details := decide(t, c.file, strings.Split(c.payments, ",")...)
			Contains(t, details, c.want)
			Equal(t, strings.Contains(details, freed), c.want == freed)
		})
	}
}

func TestFormsOfAnExport(t *testing.T) {
	for file, want := range map[string]string{
		"Night of 1 March\nSession-Id;Amount;Note\ngw;1;2;1.234,50;\nTotal;1.234,50;\n": "gw;1;2=1234.50 ",
		"SESSION_ID;AMOUNT\n\"gw;1\";-1,5 €\n":                                          "gw;1=1.5 ",
		"session_id,amount\ns,\"EUR 1,234.50\"\n":                                       "s=1234.50 ",
		`{"sessionId": "s", "amount": 92233720368547758.07}`:                            "s=92233720368547758.07 ",
		`{"session_id": "s", "amount": 15e-1}`:                                          "s=1.5 ",
		"session_id;amount\ns;1,250\n":                                                  "--decimal-mark",
		"session_id;amount\ns;1.250\nt;1,5\n":                                           "line 3",
		"session_id,amount\ns;1,1,50\nt,1\n":                                            "line 2: the row has 3 cells",
		"session_id,amount\ns,\n":                                                       "not an amount",
		"// March\n{\"session_id\": \"s\", \"amount\": 1}\n":                            "s=1 ",
		"```csv\nsession_id,amount\ns,2\n```\n":                                         "s=2 ",
		"id,sum\n":                                                                      "--session-column",
		"session_id,amount,Amount\n":                                                    "two columns",
	} {
		got := ""
		_, err := readFile(strings.NewReader(file), testForm, func(e entry) error {
			got += e.session + "=" + e.amount + " "
			return nil
		})
		if strings.HasSuffix(want, " ") {
			Must(t, err)
		}
		Contains(t, fmt.Sprint(got, err), want)
	}
}

func TestPilesGiveBackWhatWentToDisk(t *testing.T) {
	var p piles
	defer p.close()
	for line := range int64(10_000) {
		Must(t, p.addEntry(entry{session: "s", amount: "1.50", line: line}))
	}
	Equal(t, p.file != nil, true)
	total := ""
	Must(t, p.each(func(s *session) { total += sumOfEntries(s.entries) }))
	Equal(t, total, "15000.00")
}

func TestExportThatAProxyEndsEarlyIsAnError(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Has("format") {
			fmt.Fprintln(w, strings.Join(admin.PaymentColumns(), ","))
			return
		}
		fmt.Fprint(w, `[{"id": "a"}]`)
	}))
	defer server.Close()
	Contains(t, fmt.Sprint(Client{outcomes.Client{URL: server.URL}}.Export(io.Discard, nil, nil)), "cut off")
}
