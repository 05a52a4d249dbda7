//go:build soak

package soak

import (
	"bufio"
	"bytes"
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
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		path := filepath.Join(t.TempDir(), "history.db")
		measureHistory(t, "sqlite:"+path, start, func() int64 {
			db, err := openForFilling(path)
			Must(t, err)
			numbers := fmt.Sprintf("(WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < %d) SELECT i FROM n)", historyRows)
			_, err = db.Exec(bulkPayments(start, numbers, "strftime('%Y-%m-%dT%H:%M:%fZ', ms / 1000, 'unixepoch')"))
			Must(t, err)
			Must(t, db.Close())
			info, err := os.Stat(path)
			Must(t, err)
			return info.Size()
		})
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		server := StartPostgres(t)
		measureHistory(t, server.URL, start, func() int64 {
			server.SQL(t, "ALTER TABLE tollbridge_payments SET UNLOGGED") // only to load faster
			server.SQL(t, bulkPayments(start, fmt.Sprintf("generate_series(0::bigint, %d) AS n(i)", historyRows-1), "to_timestamp(ms / 1000)"))
			server.SQL(t, "ANALYZE tollbridge_payments")
			size, err := strconv.ParseInt(server.SQL(t, "SELECT pg_total_relation_size('tollbridge_payments')"), 10, 64)
			Must(t, err)
			return size
		})
	})
}

// bulkPayments inserts one debit for each second from start, shaped like the starter's.
func bulkPayments(start time.Time, numbers, timeOfMS string) string {
	var digits []string
	for power := int64(1); len(digits) < 9; power *= 36 {
		digits = slices.Insert(digits, 0, fmt.Sprintf("substr('0123456789abcdefghijklmnopqrstuvwxyz', CAST(ms / %d %% 36 + 1 AS INTEGER), 1)", power))
	}
	return fmt.Sprintf(`INSERT INTO tollbridge_payments (id, "time", "user", operation, "key", request_id, action, subscriber, requested, moved,
			currency, session_id, request_number, result_code, state, reply, app, subscriber_type)
		SELECT %s || (1000000000 + i), %s, 'shop', 'ChargeAmount', 'order-' || (1000000000 + i), 'a1b2c3' || (1000000000 + i), 'debit',
			'' || (15550000000 + i * 7919 %% %d), '1.50', '1.50', 'EUR', 'gateway.example.net;1790000000;' || (1000000000 + i), 0, 2001, 'done', 'result', 'OCS', 0
		FROM (SELECT i, %d + i * 1000 AS ms FROM %s) AS moments`, strings.Join(digits, " || "), timeOfMS, historySubscribers, start.UnixMilli(), numbers)
}

func measureHistory(t *testing.T, url string, start time.Time, load func() (size int64)) {
	_, port := binary.Simulate(t, "0")
	serve := func() *Instance { return binary.ServeStarter(t, port, "REPLAY_STORE="+url) }
	g := serve()
	g.Get(g.AdminURL+"api/payments").Want(t, 200)
	g.Kill()
	t.Logf("%d bytes for each row, with its indexes", load()/historyRows)

	g = serve()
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
