package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/tollbridge/tollbridge/internal/tools/batch"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

// batchCommand holds the flags of "batch".
type batchCommand struct {
	terminal
	batch.Options
	caFile, certFile, keyFile string
	onlyChecks                bool
}

func runBatch(flags *flag.FlagSet, t terminal) func([]string) error {
	c := &batchCommand{terminal: t}
	flags.StringVar(&c.Gateway.URL, "url", "", "the handler's `URL`; credentials come from TOLLBRIDGE_USER and TOLLBRIDGE_PASSWORD, or TOLLBRIDGE_TOKEN")
	flags.StringVar(&c.Results, "results", "", "the `FILE` of results; without it, fees.csv gives fees.results.csv")
	flags.BoolVar(&c.onlyChecks, "check", false, "check the rows, and send none")
	flags.Float64Var(&c.Rate, "rate", 0, "at most this `NUMBER` of calls a second")
	flags.IntVar(&c.Parallel, "parallel", 16, "at most this `NUMBER` of calls at once")
	flags.DurationVar(&c.Patience, "patience", 10*time.Minute, "stop when a row has been turned away, or not answered, for this `TIME`")
	flags.Func("ignore", "a `COLUMN` that is no argument; may be repeated", appendTo(&c.Form.Ignored))
	flags.StringVar(&c.Form.Encoding, "encoding", "", "the `NAME` of the file's encoding, such as windows-1252, if it is not UTF-8")
	flags.StringVar(&c.Form.DecimalMark, "decimal-mark", "", "the file's `MARK`, . or , if amounts such as 1,250 leave it open")
	flags.StringVar(&c.caFile, "ca-file", "", "the PEM `FILE` of the authority to trust in place of the system's")
	flags.StringVar(&c.certFile, "cert-file", "", "the PEM `FILE` of a client certificate")
	flags.StringVar(&c.keyFile, "key-file", "", "the PEM `FILE` of its key")
	return c.run
}

func (c *batchCommand) run(operands []string) error {
	if err := c.read(operands); err != nil {
		return usageError{err}
	}
	if err := c.connect(); err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second Ctrl-C does not wait for the calls under way
	job, err := batch.Check(ctx, c.Options)
	if err != nil {
		return err
	}
	fmt.Fprintf(c.out, "Rows that fit the contract of %s: %d\n", c.Operation, job.Size())
	if c.onlyChecks {
		return nil
	}
	return job.Run(ctx, c.out)
}

func (c *batchCommand) read(operands []string) error {
	address, err := url.Parse(c.Gateway.URL)
	switch {
	case len(operands) != 2:
		return errors.New("expected OPERATION FILE")
	case err != nil || address.Host == "" || address.RawQuery != "" || address.User != nil:
		return errors.New("give the handler's address with --url, as in http://127.0.0.1:7077/")
	case c.Parallel < 1 || !(c.Rate >= 0):
		return errors.New("--parallel and --rate must be above 0")
	case !slices.Contains([]string{"", ".", ","}, c.Form.DecimalMark):
		return errors.New("--decimal-mark must be . or ,")
	}
	c.Operation, c.File = operands[0], operands[1]
	c.Results = cmp.Or(c.Results, strings.TrimSuffix(c.File, filepath.Ext(c.File))+".results.csv")
	c.Progress = progressOn(c.terminal)
	return nil
}

func (c *batchCommand) connect() (err error) {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if c.caFile != "" {
		if transport, err = outcomes.Trusting(c.caFile); err != nil {
			return fmt.Errorf("--ca-file: %w", err)
		}
	}
	if c.certFile != "" {
		certificate, err := tls.LoadX509KeyPair(c.certFile, cmp.Or(c.keyFile, c.certFile))
		if err != nil {
			return fmt.Errorf("--cert-file: %w", err)
		}
		transport.TLSClientConfig = cmp.Or(transport.TLSClientConfig, &tls.Config{})
		transport.TLSClientConfig.Certificates = []tls.Certificate{certificate}
	}
	transport.MaxIdleConns, transport.MaxIdleConnsPerHost = c.Parallel, c.Parallel
	c.Gateway.Transport = transport
	c.Gateway.User, c.Gateway.Password, c.Gateway.Token = os.Getenv("TOLLBRIDGE_USER"), os.Getenv("TOLLBRIDGE_PASSWORD"), os.Getenv("TOLLBRIDGE_TOKEN")
	return nil
}

// progressOn keeps one line of a terminal up to date, or gives a log a line now and then.
func progressOn(t terminal) func(finished, all int) {
	every, end := 10*time.Second, "\n"
	if isTerminal(t.err) {
		every, end = time.Second/4, "\r"
	}
	shown := time.Now()
	return func(finished, all int) {
		if time.Since(shown) >= every {
			fmt.Fprintf(t.err, "%d of %d%s", finished, all, end)
			shown = time.Now()
		}
	}
}
