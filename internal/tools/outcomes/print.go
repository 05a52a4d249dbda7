package outcomes

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/calls/calllog"
)

// Safe keeps a caller's text from steering the operator's terminal.
func Safe(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return cmp.Or(text, "-")
}

// PrintList writes a table. Scripts read its columns by position, so a new one goes last.
func PrintList(out io.Writer, all []admin.ListedOutcome) {
	if len(all) == 0 {
		fmt.Fprintln(out, "No outcome is open.")
		return
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, briefHeader+"\tACTION\tSUBSCRIBER\tAMOUNT\tCURRENCY\tAPP\tREFUNDED")
	for _, o := range all {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n",
			briefRow(o.Outcome), Safe(o.Action), Safe(o.Subscriber), Safe(o.Amount), Safe(o.Currency), Safe(o.App), o.Refunded)
	}
	_ = table.Flush() // a terminal that has gone needs no error
}

const briefHeader = "ID\tSINCE\tSTATE\tUSER\tOPERATION\tKEY\tSESSION-ID"

func briefRow(o calls.Outcome) string {
	return strings.Join([]string{o.ID, o.Time.UTC().Format(time.RFC3339), o.State, Safe(o.User), Safe(o.Operation), Safe(o.Key), Safe(o.SessionID)}, "\t")
}

func printBrief(out io.Writer, all []calls.Outcome) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, briefHeader)
	for _, o := range all {
		fmt.Fprintln(table, briefRow(o))
	}
	_ = table.Flush() // a terminal that has gone needs no error
}

func verdict(v calllog.Verdict) string {
	switch {
	case v.Granted != "":
		return "carried out for " + v.Granted
	case v.CarriedOut:
		return "carried out"
	}
	return "not carried out"
}

func settled(s *calllog.Settlement) string {
	if s.Reversed {
		return verdict(s.Verdict) + " and reversed"
	}
	return verdict(s.Verdict)
}

func field(out io.Writer, name, value string) {
	value = strings.TrimSpace(value)
	if value != "" {
		fmt.Fprintf(out, "%-12s %s\n", Safe(name), Safe(value))
	}
}

// PrintOutcome writes all that is known of one.
func PrintOutcome(out io.Writer, o admin.Outcome) {
	field(out, "State", o.State)
	field(out, "User", o.User)
	field(out, "Operation", o.Operation)
	field(out, "Key", o.Key)
	field(out, "Request", o.Action+" "+o.Amount+" "+o.Currency)
	if o.Refunded != "" {
		field(out, "Refunded", o.Refunded+" "+o.Currency+". Do not give back more than "+o.Left)
	}
	field(out, "Subscriber", o.Subscriber)
	field(out, "Session-Id", o.SessionID)
	field(out, "Sent", cmp.Or(o.SentAt, o.Time).UTC().Format(time.RFC3339))
	field(out, "Why", o.Reason)
	for _, s := range o.Earlier {
		field(out, "Earlier", fmt.Sprintf("as %s by %s: %s", settled(&s), s.By, s.Note))
	}
	if s := o.Settlement; s != nil {
		field(out, "Settled", fmt.Sprintf("as %s by %s", settled(s), s.By))
		field(out, "Note", s.Note)
	}
	fmt.Fprintln(out)
	for _, name := range slices.Sorted(maps.Keys(o.Arguments)) {
		field(out, name, o.Arguments[name])
	}
	fmt.Fprintf(out, "\n%s\n", o.Request)
	if a := o.Answer; a != nil {
		fmt.Fprintf(out, "\nAnswer %d: %s\n%s\n", a.ResultCode, verdict(a.Verdict), a.Message)
	}
}

// PrintSettled confirms a settlement.
func PrintSettled(out io.Writer, o admin.Outcome) {
	fmt.Fprintf(out, "%s %s: settled as %s\n", Safe(o.Operation), Safe(o.Key), settled(o.Settlement))
}

// PrintFate writes what became of a key.
func PrintFate(out io.Writer, fate calls.Fate) {
	field(out, "State", fate.State)
	field(out, "Request id", fate.RequestID)
	if reply := fate.Reply; reply != nil {
		field(out, "Response", reply.Body)
		field(out, "Fault", reply.Reason)
	}
	if len(fate.Outcomes) > 0 {
		fmt.Fprintln(out)
		printBrief(out, fate.Outcomes)
	} else {
		field(out, "In doubt", strings.Join(fate.InDoubt, " "))
	}
}
