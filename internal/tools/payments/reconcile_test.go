package payments

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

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

func TestDetailsStartWithTheirColumns(t *testing.T) {
	var details strings.Builder
	Must(t, newReport(&details).finish())
	Equal(t, details.String(), "kind,session_id,sent,amount,line,file_amount,reason,payment,outcome\n")
}

func TestHistoryThatCannotBeTakenInStopsTheComparison(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if columns := admin.PaymentColumns(); r.URL.Query().Has("format") {
			fmt.Fprint(w, strings.Join(columns, ","), "\ndamaged", strings.Repeat(",", len(columns)-1), "\n")
			return
		}
		fmt.Fprint(w, `[{"id": "a"}]`)
	}))
	defer server.Close()
	r := newComparison(Options{From: minute(0), To: minute(60)}, nil)
	r.client = Client{outcomes.Client{URL: server.URL}}
	Contains(t, fmt.Sprint(r.loadHistory(func(payment) error { return nil })), "payment damaged")

	var listed admin.ListedOutcome
	listed.State, listed.SessionID = "unknown", "s"
	r.listed["o"] = listed
	Equal(t, r.loadRestOfSessions(r.From, r.To, func(payment) error { return io.ErrShortWrite }), io.ErrShortWrite)
}
