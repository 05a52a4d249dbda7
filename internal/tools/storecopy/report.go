package storecopy

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/tollbridge/tollbridge/internal/calls/calllog"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/store/transfer"
)

// kind is a line of the report.
type kind string

const payments kind = "payments"

var kinds = map[store.Space]kind{
	store.Replay: "replay keys", store.Nonce: "nonces", store.State: "values", store.Timer: "timers", store.FailedTimer: "failed timers",
	store.Reservation: "reservations", store.Delivery: "deliveries", store.FailedDelivery: "failed deliveries",
}

func kindOfRecord(r transfer.Record) kind {
	if known, has := kinds[r.Key.Space]; has {
		return known
	}
	return "other records"
}

// describeRecord names a call by its request's id, which the logs have too. Its key is stored only as a hash.
func describeRecord(r transfer.Record) string {
	if r.Key.Space == store.Replay {
		if call, _ := calllog.Decode(r.Value); call != nil && call.RequestID != "" {
			return fmt.Sprintf("the call with the request id %q", call.RequestID)
		}
	}
	return fmt.Sprintf("the record %x among the %s", r.Key.Hash, kindOfRecord(r))
}

// Report is what a finished copy has counted.
type Report struct {
	// read has a count for each source. held is counted in the target itself.
	read []map[kind]int
	held map[kind]int
	// removed counts what an earlier run had copied, and no source has any more.
	removed int
	alarms  []string
}

func newReport(sources int) *Report {
	r := &Report{held: map[kind]int{}}
	for range sources {
		r.read = append(r.read, map[kind]int{})
	}
	return r
}

func (r *Report) countRead(k kind, source int) { r.read[source][k]++ }

func (r *Report) countHeld(k kind) { r.held[k]++ }

// Print shows the counts side by side.
func (r *Report) Print(out io.Writer) error {
	var text strings.Builder
	if !r.printCounts(&text) {
		fmt.Fprintln(&text, "The counts differ by the records that were read twice, or expired during the copy.")
	}
	if r.removed > 0 {
		fmt.Fprintf(&text, "Removed from the earlier run, since no source has them any more: %d.\n", r.removed)
	}
	for _, alarm := range r.alarms {
		fmt.Fprintln(&text, alarm+". It lasts until you run: tollbridge store clear-alarm")
	}
	fmt.Fprintln(&text, "The copy is finished: the target has all that the sources have.")
	_, err := io.WriteString(out, text.String())
	return err
}

func (r *Report) printCounts(out *strings.Builder) (addsUp bool) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprint(table, "KIND")
	for i := range r.read {
		fmt.Fprintf(table, "\tSOURCE %d", i+1)
	}
	fmt.Fprintln(table, "\tTARGET")
	addsUp = true
	for _, k := range slices.Sorted(maps.Keys(r.held)) {
		sum := 0
		fmt.Fprint(table, k)
		for _, counts := range r.read {
			fmt.Fprintf(table, "\t%d", counts[k])
			sum += counts[k]
		}
		fmt.Fprintf(table, "\t%d\n", r.held[k])
		addsUp = addsUp && sum == r.held[k]
	}
	_ = table.Flush() // a strings.Builder cannot fail
	return addsUp
}
