package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/tools/payments"
)

// paymentsCommand holds the flags of "payments".
type paymentsCommand struct {
	*adminCommand
	flags   *flag.FlagSet
	limit   int
	output  string
	details string
	options payments.Options
}

func managePayments(flags *flag.FlagSet, t terminal) func([]string) error {
	c := &paymentsCommand{adminCommand: newAdminCommand(flags, t), flags: flags}
	c.filterFlags(flags, admin.PaymentFilters()...)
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

// paymentsVerb is one of the things that "payments" does, with the flags that it heeds.
type paymentsVerb struct {
	operands int
	flags    []string
	run      func() error
}

func (c *paymentsCommand) run(operands []string) error {
	var filters []string
	for _, name := range admin.PaymentFilters() {
		filters = append(filters, flagOfFilter(name))
	}
	verbs := map[string]paymentsVerb{
		"list":   {1, slices.Concat(filters, []string{"json", "limit"}), c.list},
		"export": {1, slices.Concat(filters, []string{"output"}), c.export},
		"totals": {1, slices.Concat(filters, []string{"json"}), c.totals},
		"erase":  {1, []string{"json", "subscriber"}, c.erase},
		"reconcile": {
			2, []string{
				"json", "from", "to", "app", "session-column", "amount-column", "number-column", "result-column", "where", "decimal-mark", "encoding", "margin", "settle", "details",
			},
			func() error { return c.reconcile(operands[1]) },
		},
	}
	if len(operands) == 0 || verbs[operands[0]].operands != len(operands) {
		return usageError{errors.New("expected list, export, totals, erase --subscriber NUMBER, or reconcile FILE --from TIME --to TIME")}
	}
	verb := verbs[operands[0]]
	// A filter that erase or reconcile passed over would make it do more than was meant.
	var unheeded error
	c.flags.Visit(func(f *flag.Flag) {
		if !slices.Contains(connectionFlags, f.Name) && !slices.Contains(verb.flags, f.Name) {
			unheeded = usageError{fmt.Errorf("%s does not take --%s", operands[0], f.Name)}
		}
	})
	if unheeded != nil {
		return unheeded
	}
	if err := c.connect(); err != nil {
		return err
	}
	return verb.run()
}

func (c *paymentsCommand) gateway() payments.Client { return payments.Client{Client: c.client} }

func (c *paymentsCommand) list() error {
	if c.limit < 1 {
		return usageError{errors.New("--limit must be 1 or more")}
	}
	rows, hasMore, err := c.gateway().Payments(c.query(), c.limit)
	err = show(c.adminCommand, rows, err, payments.PrintList)
	if hasMore {
		fmt.Fprintf(c.err, "These are the newest %d. For more, raise --limit or use export.\n", c.limit)
	}
	return err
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
	from, to, err := admin.ParseSpan(c.filter.Get("from"), c.filter.Get("to"))
	switch {
	case err != nil:
		return usageError{err}
	case from.IsZero() || to.IsZero():
		return usageError{errors.New("give --from and --to: the span of time that the file covers")}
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
