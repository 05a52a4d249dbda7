package storecopy

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/backends"
	"github.com/tollbridge/tollbridge/internal/store/sqlite/sqlitefile"
	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// The tests fill and read stores as a gateway does, and so by other code than the copy's.

func newFile(t *testing.T) string { return "sqlite:" + filepath.Join(t.TempDir(), "tollbridge.db") }

func pathOf(url string) string { return strings.TrimPrefix(url, "sqlite:") }

func use(t *testing.T, url string, work func(store.Backend)) {
	t.Helper()
	backend, err := backends.Open(store.Location{URL: url})
	Must(t, err)
	defer func() { Must(t, backend.Close()) }()
	work(backend)
}

// write returns the URL.
func write(t *testing.T, url string, changes ...store.Change) string {
	t.Helper()
	use(t, url, func(b store.Backend) {
		_, err := b.Get(t.Context(), store.State.Key("this makes the tables"))
		Must(t, err)
		for _, change := range changes {
			swapped, _, err := b.Swap(t.Context(), change)
			Must(t, err)
			Equal(t, swapped, true)
		}
	})
	return url
}

func value(name, content string) store.Change {
	return store.Change{Key: store.State.Key(name), New: []byte(content)}
}

// paid is a call's record with its row.
func paid(reference string) store.Change {
	at := time.Date(2026, 3, 4, 5, 6, 7, 890e6, time.UTC)
	return store.Change{
		Key: store.Replay.Key(reference), New: fmt.Appendf(nil, `{"version":1,"state":"done","request_id":%q,"reply":{}}`, reference), TTL: time.Hour,
		Payments: []store.Payment{{
			ID: store.PaymentID(at, reference), Time: at, User: "é", Key: reference, Action: "debit", Subscriber: "15555550142",
			Requested: "92233720368547758.070", Moved: "0.10", Currency: "EUR", State: store.PaymentDone, RefundInformation: []byte{0, 255, '\\'},
			Note: "2026-03-04T05:06:07.000+01:00", RequestID: "007",
		}},
	}
}

func get(t *testing.T, url string, key store.Key) (content string) {
	t.Helper()
	use(t, url, func(b store.Backend) {
		stored, err := b.Get(t.Context(), key)
		Must(t, err)
		content = string(stored)
	})
	return content
}

func rowsOf(t *testing.T, url string) (spelt string) {
	t.Helper()
	use(t, url, func(b store.Backend) {
		rows, err := b.Payments(t.Context(), store.PaymentFilter{Limit: 100})
		Must(t, err)
		spelt = fmt.Sprintf("%+v", rows)
	})
	return spelt
}

// query runs statements on a file, and gives the first value that the last one finds.
func query(t *testing.T, url string, statements ...string) string {
	t.Helper()
	conn, err := sqlitefile.Connect(t.Context(), pathOf(url))
	Must(t, err)
	defer func() { Must(t, conn.Close()) }()
	var found []byte
	for _, statement := range statements {
		found, err = conn.Bytes(statement)
		Must(t, err)
	}
	return string(found)
}

// hooks run when the progress has their line.
type hooks map[string]func()

func (h hooks) Write(line []byte) (int, error) {
	if hook := h[strings.TrimSpace(string(line))]; hook != nil {
		hook()
	}
	return len(line), nil
}

// run gives the report or the error, with single spaces.
func run(ctx context.Context, at hooks, to string, from ...string) string {
	report, err := Copy(ctx, Options{From: from, To: to, Progress: at})
	var text strings.Builder
	if err == nil {
		err = report.Print(&text)
	}
	if err != nil {
		return "error: " + err.Error()
	}
	return strings.Join(strings.Fields(text.String()), " ")
}

const finished = "The copy is finished"

func mustCopy(t *testing.T, to string, from ...string) string {
	t.Helper()
	report := run(t.Context(), nil, to, from...)
	if !strings.Contains(report, finished) {
		t.Fatal(report)
	}
	return report
}

// interrupt stops a copy after the records, and before the rows.
func interrupt(t *testing.T, to string, from ...string) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	Contains(t, run(ctx, hooks{"copying the payments of source 1": cancel}, to, from...), "interrupted", "Run the command again")
}

func wantClosedToGateways(t *testing.T, url string) {
	t.Helper()
	use(t, url, func(b store.Backend) {
		_, err := b.Get(t.Context(), store.State.Key("any"))
		Contains(t, fmt.Sprint(err), "a copy into this store has not ended")
		_, _, err = b.Swap(t.Context(), value("any", "a"))
		Contains(t, fmt.Sprint(err), "a copy into this store has not ended")
	})
}
