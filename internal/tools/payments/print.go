package payments

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

func printTable(out io.Writer, header string, rows [][]string) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, strings.ReplaceAll(header, " ", "\t"))
	for _, cells := range rows {
		for i, cell := range cells {
			cells[i] = outcomes.Safe(cell)
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush() // a terminal that has gone needs no error
}

// PrintList writes a table.
func PrintList(out io.Writer, all []store.Payment) {
	if len(all) == 0 {
		fmt.Fprintln(out, "No payment was found.")
		return
	}
	var rows [][]string
	for _, p := range all {
		rows = append(rows, []string{
			p.ID, p.Time.Format(time.RFC3339), string(p.State), p.Action, p.Subscriber, p.Requested, p.Moved, p.Currency, p.User, p.Key, p.SessionID,
		})
	}
	printTable(out, "ID TIME STATE ACTION SUBSCRIBER REQUESTED MOVED CURRENCY USER KEY SESSION-ID", rows)
}

// PrintTotals writes a table.
func PrintTotals(out io.Writer, all []admin.Total) {
	if len(all) == 0 {
		fmt.Fprintln(out, "No payment was found.")
		return
	}
	var rows [][]string
	for _, t := range all {
		rows = append(rows, []string{
			t.Day, t.User, t.Action, t.Currency, strconv.Itoa(t.Done), t.Moved, strconv.Itoa(t.Unknown), t.InDoubt,
			strconv.Itoa(t.Refused), strconv.Itoa(t.NotCarriedOut), strconv.Itoa(t.Reversed),
		})
	}
	printTable(out, "DAY USER ACTION CURRENCY DONE MOVED UNKNOWN IN-DOUBT REFUSED NOT-CARRIED-OUT REVERSED", rows)
}

// PrintReport writes the counts, and some of what needs a person.
func PrintReport(out io.Writer, r *Report) {
	count := func(label string, number int) { fmt.Fprintf(out, "%-36s %d\n", label, number) }
	count("Lines in the file", r.Lines)
	if r.LeftOut > 0 {
		count("Left out by --where", r.LeftOut)
	}
	count("Payments that match", r.Counts[Matches])
	count("Payments that differ", r.Counts[Differs])
	count("Only in the file", r.Counts[OnlyInFile])
	count("Only in the history", r.Counts[OnlyInHistory])
	verb := "Settled"
	if r.unsettled() > 0 {
		verb = "Would be settled"
	}
	count(verb+" as carried out", r.Counts[CarriedOut])
	count(verb+" as not carried out", r.Counts[NotCarriedOut])
	count("Left unknown", r.Counts[Undecided])
	printExamples(out, r)
	if r.Answered > 0 {
		fmt.Fprintf(out, "\nStill listed, with an answer that no caller has had: %d. See: tollbridge outcomes list\n", r.Answered)
	}
	if r.unsettled() > 0 {
		fmt.Fprintln(out, "\nNothing was changed. To settle, run this again with --settle.")
	}
}

func printExamples(out io.Writer, r *Report) {
	var rows [][]string
	total := 0
	for _, kind := range []Kind{Unreadable, Differs, OnlyInFile, OnlyInHistory, Undecided} {
		total += r.Counts[kind]
		for _, f := range r.Examples {
			if f.Kind == kind {
				rows = append(rows, f.cells()[:7])
			}
		}
	}
	if total == 0 {
		return
	}
	fmt.Fprintln(out)
	printTable(out, "FINDING SESSION-ID SENT AMOUNT LINE IN-FILE WHY", rows)
	if total > len(rows) {
		fmt.Fprintf(out, "And %d more. --details FILE writes them all.\n", total-len(rows))
	}
}
