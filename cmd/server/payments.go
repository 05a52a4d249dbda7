package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/store"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/tools/payments"
)

// paymentsCommand holds the flags of "payments".
type paymentsCommand struct {
	*adminCommand
	asCSV   bool
	refund  calls.RefundOrder
	limit   int
	output  string
	details string
	options payments.Options
}

func managePayments(flags *flag.FlagSet, t terminal) func([]string) error {
	c := &paymentsCommand{adminCommand: newAdminCommand(flags, t, "list, totals, statement, refund, erase, reconcile: ")}
	const reading = "list, export, totals"
	c.filterFlags(flags, reading, "id", "operation", "key", "session_id", "refund_of", "state")
	c.filterFlags(flags, reading+", erase", "subscriber")
	c.filterFlags(flags, reading+", statement", "user")
	c.filterFlags(flags, reading+", reconcile", "app", "from", "to")
	c.filterFlags(flags, reading+", statement, reconcile", "zone")
	c.filterFlag(flags, "month", "statement: the `MONTH`, as in 2026-12")
	flags.BoolVar(&c.asCSV, "csv", false, "statement: print CSV")
	flags.Func("amount", "refund: the `AMOUNT`; without it, all that is left", c.setAmount)
	flags.StringVar(&c.refund.Note, "note", "", "refund: a `TEXT` that says why")
	flags.StringVar(&c.refund.Reference, "reference", "", "refund: a `TEXT` that tells this refund from an earlier one of the same amount")
	flags.StringVar(&c.refund.ServiceContext, "service-context", "", "refund: the payment's Service-Context-`ID`, if the history lacks it")
	flags.StringVar(&c.refund.RatingGroup, "rating-group", "", "refund: its Rating-Group, as a `NUMBER`, in that case")
	flags.IntVar(&c.limit, "limit", 100, "list: show at most this `NUMBER` of payments")
	flags.StringVar(&c.output, "output", "", "export: the `FILE` to write, which appears only once it is whole; without it, standard output")
	flags.StringVar(&c.options.Form.SessionColumn, "session-column", "session_id", "reconcile: the `COLUMN`, by name or by place from 1, with the Session-Id")
	flags.StringVar(&c.options.Form.AmountColumn, "amount-column", "amount", "reconcile: the `COLUMN`, by name or by place from 1, with the amount")
	flags.StringVar(&c.options.Form.NumberColumn, "number-column", "", "reconcile: the `COLUMN`, by name or by place from 1, with the CC-Request-Number; without it, request_number if the file has that")
	flags.StringVar(&c.options.Form.ResultColumn, "result-column", "", "reconcile: the `COLUMN` that tells a refused attempt from a payment; without it, those named like status or result")
	flags.Func("where", "reconcile: use only the rows with `COLUMN=VALUE`; may be repeated", c.options.Form.AddCondition)
	flags.StringVar(&c.options.Form.Encoding, "encoding", "", "reconcile: the `NAME` of the file's encoding, such as windows-1252, if it is not UTF-8")
	flags.StringVar(&c.options.Form.DecimalMark, "decimal-mark", "", "reconcile: the file's `MARK`, . or , if amounts such as 1,250 leave it open")
	flags.DurationVar(&c.options.Margin, "margin", 5*time.Minute, "reconcile: the longest `TIME` that a request may take to show in the file")
	flags.BoolVar(&c.options.Settle, "settle", false, "reconcile: settle the unknown outcomes that the file decides")
	flags.StringVar(&c.details, "details", "", "reconcile: write every finding to this CSV `FILE`")
	return c.run
}

func (c *paymentsCommand) run(operands []string) error {
	if err := c.connect(); err != nil {
		return err
	}
	return map[string]func() error{
		"list": c.list, "export": c.export, "totals": c.totals, "statement": c.statement, "erase": c.erase,
		"refund": func() error { return c.giveBack(operands[1]) }, "reconcile": func() error { return c.reconcile(operands[1]) },
	}[operands[0]]()
}

func (c *paymentsCommand) gateway() payments.Client { return payments.Client{Client: c.client} }

func (c *paymentsCommand) list() error {
	if c.limit < 1 {
		return usageError{errors.New("--limit must be 1 or more")}
	}
	rows, hasMore, err := c.gateway().Payments(c.query(), c.limit)
	if err == nil && !c.asJSON {
		err = c.localise(rows)
	}
	err = show(c.adminCommand, rows, err, payments.PrintList)
	if hasMore {
		fmt.Fprintf(c.err, "These are the newest %d. For more, raise --limit or use export.\n", c.limit)
	}
	return err
}

func (c *paymentsCommand) localise(rows []store.Payment) error {
	zone, err := c.gateway().Zone(c.filter.Get("zone"))
	for i := 0; err == nil && i < len(rows); i++ {
		rows[i].Time = rows[i].Time.In(zone)
	}
	return err
}

func (c *paymentsCommand) statement() error {
	statement, err := c.gateway().Statement(c.query())
	if err == nil && c.asCSV {
		return statement.WriteCSV(c.out)
	}
	return show(c.adminCommand, statement, err, payments.PrintStatement)
}

// setAmount refuses an empty one, since a variable that was not filled in would then refund everything.
func (c *paymentsCommand) setAmount(text string) (err error) {
	if text == "" {
		return errors.New("it is empty")
	}
	c.refund.Amount, err = admin.ReadAmount(text)
	return err
}

func (c *paymentsCommand) giveBack(id string) error {
	result, err := c.gateway().Refund(admin.RefundRequest{Payment: id, RefundOrder: c.refund})
	return show(c.adminCommand, result, err, payments.PrintRefund)
}

func (c *paymentsCommand) export() error {
	progress := c.progress()
	defer progress.Clear()
	if c.output == "" && isTerminal(c.out) {
		return c.gateway().Export(c.out, c.query(), nil)
	}
	if c.output == "" {
		return c.gateway().Export(c.out, c.query(), progress)
	}
	return payments.WriteWhole(c.output, func(out io.Writer) error { return c.gateway().Export(out, c.query(), progress) })
}

func (c *paymentsCommand) totals() error {
	totals, err := c.gateway().Totals(c.query())
	return show(c.adminCommand, totals, err, payments.PrintTotals)
}

func (c *paymentsCommand) erase() error {
	if len(c.filter["subscriber"]) != 1 {
		return usageError{errors.New("erase needs one --subscriber")}
	}
	erased, err := c.gateway().Erase(c.filter.Get("subscriber"))
	return show(c.adminCommand, erased, err, payments.PrintErased)
}

func (c *paymentsCommand) reconcile(path string) error {
	if !c.filter.Has("from") || !c.filter.Has("to") {
		return usageError{errors.New("give --from and --to: the span of time that the file covers")}
	}
	zone, err := c.gateway().Zone(c.filter.Get("zone"))
	if err != nil {
		return err
	}
	from, to, err := admin.ParseSpan(c.filter.Get("from"), c.filter.Get("to"), zone)
	switch {
	case err != nil:
		return usageError{err}
	case from.IsZero() || to.IsZero():
		return usageError{errors.New("--from and --to cannot be empty")}
	case c.options.Margin < 0:
		return usageError{errors.New("--margin cannot be negative")}
	case isSameFile(path, c.details):
		return usageError{errors.New("--details would overwrite the file that is compared")}
	}
	if err := c.options.Form.Check(); err != nil {
		return usageError{err}
	}
	c.options.From = from
	c.options.To = to
	c.options.App = c.filter.Get("app")
	c.options.Progress = c.progress()
	file := os.Stdin
	if path != "-" {
		file, err = os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
	}
	var report *payments.Report
	compare := func(details io.Writer) (err error) {
		report, err = c.gateway().Reconcile(file, file.Name(), details, c.options)
		return err
	}
	if c.details == "" {
		err = compare(nil)
	} else {
		err = payments.WriteWhole(c.details, compare)
	}
	if err := show(c.adminCommand, report, err, payments.PrintReport); err != nil {
		return err
	}
	if !report.Agrees {
		return errors.New("the file and the gateway do not agree")
	}
	return nil
}

func (c *paymentsCommand) progress() *payments.Progress {
	if !isTerminal(c.err) {
		return nil
	}
	return &payments.Progress{Out: c.err}
}

func isTerminal(out io.Writer) bool {
	file, isFile := out.(*os.File)
	if !isFile {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

func isSameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}
