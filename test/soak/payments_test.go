//go:build soak

package soak

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	historyRows        = 5_000_000
	historySubscribers = 500_000
	mostHistoryMB      = 200
)

func TestBadNightOfTwoThousandOutcomes(t *testing.T) { binary.RehearseBadNight(t, 1867, 134) }

func TestHistoryOfFiveMillionRows(t *testing.T) {
	start := time.Now().Add(-historyRows*time.Second - time.Hour).Truncate(time.Second)
	for _, kind := range []string{"sqlite", "postgres"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			_, port := binary.Simulate(t, "0")
			serve := func(url string) *Instance { return binary.ServeStarter(t, port, "REPLAY_STORE="+url) }
			measureHistory(t, serve(fillHistory(t, kind, start, time.Second, func(url string) { serve(url).Kill() })), start)
		})
	}
}

// fillHistory gives the URL of a new store, whose rows are so far apart. makeTables runs a gateway on it.
func fillHistory(t testing.TB, kind string, start time.Time, apart time.Duration, makeTables func(url string)) string {
	if kind == "postgres" {
		server := StartPostgres(t)
		makeTables(server.URL)
		server.SQL(t, bulkPayments(start, apart, fmt.Sprintf("generate_series(0::bigint, %d) AS n(i)", historyRows-1), "to_timestamp(ms / 1000)"))
		server.SQL(t, "VACUUM ANALYZE tollbridge_payments")
		t.Log("bytes for each row, with its indexes:", server.SQL(t, fmt.Sprint("SELECT pg_total_relation_size('tollbridge_payments') / ", historyRows)))
		return server.URL
	}
	path := filepath.Join(t.TempDir(), "history.db")
	makeTables("sqlite:" + path)
	db, err := openForFilling(path)
	Must(t, err)
	numbers := fmt.Sprintf("(WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < %d) SELECT i FROM n)", historyRows)
	_, err = db.Exec(bulkPayments(start, apart, numbers, "strftime('%Y-%m-%dT%H:%M:%fZ', ms / 1000, 'unixepoch')"))
	Must(t, errors.Join(err, db.Close()))
	info, err := os.Stat(path)
	Must(t, err)
	t.Log("bytes for each row, with its indexes:", info.Size()/historyRows)
	return "sqlite:" + path
}

// bulkPayments inserts debits from start on, shaped like the starter's.
func bulkPayments(start time.Time, apart time.Duration, numbers, timeOfMS string) string {
	var digits []string
	for power := int64(1); len(digits) < 9; power *= 36 {
		digits = slices.Insert(digits, 0, fmt.Sprintf("substr('0123456789abcdefghijklmnopqrstuvwxyz', CAST(ms / %d %% 36 + 1 AS INTEGER), 1)", power))
	}
	return fmt.Sprintf(`INSERT INTO tollbridge_payments (id, "time", "user", operation, "key", request_id, action, subscriber, requested, moved,
			currency, session_id, request_number, result_code, state, reply, app, subscriber_type)
		SELECT %s || (1000000000 + i), %s, 'shop', 'ChargeAmount', 'order-' || (1000000000 + i), 'a1b2c3' || (1000000000 + i), 'debit',
			'' || (15550000000 + i * 7919 %% %d), '1.50', '1.50', 'EUR', 'gateway.example.net;1790000000;' || (1000000000 + i), 0, 2001, 'done', 'result', 'OCS', 0
		FROM (SELECT i, %d + i * %d / 1000 AS ms FROM %s) AS moments`, strings.Join(digits, " || "), timeOfMS, historySubscribers, start.UnixMilli(), apart.Microseconds(), numbers)
}

func measureHistory(t *testing.T, g *Instance, start time.Time) {
	var times []time.Duration
	for i := range 200 {
		began := time.Now()
		found := g.Get(fmt.Sprintf("%sapi/payments?subscriber=%d", g.AdminURL, 15550000000+i*2477)).Want(t, 200)
		times = append(times, time.Since(began))
		Equal(t, strings.Count(found.Body, `"id"`), historyRows/historySubscribers)
	}
	slices.Sort(times)
	t.Logf("a subscriber's search: median %s, 95th percentile %s, slowest %s", times[100], times[190], times[199])
	if times[190] > 50*time.Millisecond {
		t.Error("the search is too slow")
	}

	var lines lineCounter
	measureCommand(t, g, nil, &lines, "export")
	Equal(t, int(lines), historyRows+1)

	var report bytes.Buffer
	file, writer := io.Pipe()
	defer file.Close()
	go writeChargingExport(writer)
	measureCommand(t, g, file, &report, "reconcile", "-", "--json", "--from", start.Format(time.RFC3339), "--to", "now")
	Contains(t, report.String(), fmt.Sprintf(`"matches":%d`, historyRows))
}

// writeChargingExport gives the payments in another order than the history's.
func writeChargingExport(file io.WriteCloser) {
	defer file.Close()
	out := bufio.NewWriter(file)
	defer out.Flush()
	fmt.Fprintln(out, "Session-Id;Amount")
	for i := range historyRows {
		fmt.Fprintf(out, "gateway.example.net;1790000000;%d;1,50\n", 1000000000+i*7919%historyRows)
	}
}

type lineCounter int

func (c *lineCounter) Write(p []byte) (int, error) {
	*c += lineCounter(bytes.Count(p, []byte("\n")))
	return len(p), nil
}

var highWaterMark = regexp.MustCompile(`VmHWM:\s+(\d+)`)

// highWaterMB is 0 for a process that has ended. The kernel's figure after an exit would include the memory of this test.
func highWaterMB(pid int) int {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	match := highWaterMark.FindSubmatch(status)
	if match == nil {
		return 0
	}
	kibibytes, _ := strconv.Atoi(string(match[1]))
	return kibibytes * 1024 / 1e6
}

func measureCommand(t *testing.T, g *Instance, in io.Reader, out io.Writer, args ...string) {
	cmd := exec.CommandContext(t.Context(), string(binary), slices.Concat([]string{"payments"}, g.AdminFlags(), args)...)
	cmd.Stdin = in
	cmd.Stdout = out
	cmd.Stderr = t.Output()
	took, client := runMeasured(t, cmd)
	gateway := highWaterMB(g.PID())
	t.Logf("%s: %s, at most %d MB in the command and %d MB in the gateway", args[0], took.Round(time.Second), client, gateway)
	if max(client, gateway) > mostHistoryMB {
		t.Errorf("%s takes too much memory", args[0])
	}
}

// runMeasured runs a command, which must succeed.
func runMeasured(t *testing.T, cmd *exec.Cmd) (took time.Duration, peakMB int) {
	began := time.Now()
	Must(t, cmd.Start())
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	for len(ended) == 0 {
		peakMB = max(peakMB, highWaterMB(cmd.Process.Pid))
		time.Sleep(50 * time.Millisecond)
	}
	Must(t, <-ended)
	return time.Since(began), peakMB
}
