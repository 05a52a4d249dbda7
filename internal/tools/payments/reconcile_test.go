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
