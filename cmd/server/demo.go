package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"math"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/admin"

	"github.com/tollbridge/tollbridge/examples"
	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/store"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
)

const (
	demoConfig       = "charging/n2svcd.xml"
	demoRequests     = "charging/requests"
	silentSubscriber = "15555550144"
)

const demoText = `
Tollbridge is running against a simulated OCS, where %[3]s has 100.00 EUR.
Paste this into another terminal to charge it 1.50:

curl -sS %[1]s -H 'Content-Type: text/xml' -d '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Body><ChargeAmount xmlns="urn:example:charging"><msisdn>%[3]s</msisdn><amount>1.50</amount><reference>order-1</reference></ChargeAmount></Body></Envelope>'

Sent again, it gets the same answer and charges nothing. Change the reference for a new charge.

To see an unknown outcome, charge %[4]s with a new reference. The OCS debits it and never answers.
After 5 seconds, settle it in the console, or with the commands below. Then send the request again for its receipt.

  %[5]s outcomes list --admin %[2]s
  %[5]s outcomes settle ID --carried-out --admin %[2]s

Console  %[2]s
WSDL     %[1]s?wsdl
Metrics  %[2]smetrics

Ctrl-C stops the demo.

`

func demo(flags *flag.FlagSet, t terminal) func([]string) error {
	port := flags.String("port", "7077", "the `PORT` for SOAP; 0 picks a free one")
	adminPort := flags.String("admin-port", "8088", "the `PORT` for the console and metrics; 0 picks a free one")
	return func([]string) error {
		logger, err := newLogger(t, "text", false)
		if err != nil {
			return err
		}
		ctx, stop := context.WithCancel(context.Background())
		defer stop()
		ledger := &admin.Ledger{}
		ocsPort, err := startDemoOCS(ctx, logger, ledger)
		if err != nil {
			return err
		}
		raw, err := examples.Files.ReadFile(demoConfig)
		if err != nil {
			return err
		}
		variables := map[string]string{"SOAP_PORT": *port, "ADMIN_PORT": *adminPort, "OCS_PORT": ocsPort, "TRACE_LEVEL": "1", "REPLAY_STORE": store.Memory}
		settings, problems := config.Parse(demoConfig, raw, func(name string) (string, bool) { return variables[name], true })
		if err = problems.Err(); err == nil {
			options := gateway.Options{Config: settings, Logger: logger, Stdout: t.out, Folder: embeddedFolder, Samples: embeddedFolder(demoRequests)}
			options.Log = t.log
			options.Ledger = ledger
			err = service{
				options: options, warnings: problems, started: func(g *gateway.Gateway) { introduce(g, t) },
				reread: func() (*config.Config, problem.List) { return settings, nil },
			}.run()
		}
		if err != nil {
			return fmt.Errorf("%w\nOther ports can be chosen with --port and --admin-port", err)
		}
		return nil
	}
}

func startDemoOCS(ctx context.Context, logger *slog.Logger, ledger io.Writer) (port string, err error) {
	balances := demoAccounts()
	balances[silentSubscriber] = "100.00"
	accounts, err := ocs.NewAccounts(balances)
	if err != nil {
		return "", err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	options := ocs.Options{
		Host: simulatorHost, Realm: simulatorRealm, Accounts: accounts, Logger: logger, Ledger: ledger,
		Late: map[string]time.Duration{silentSubscriber: math.MaxInt64},
	}
	go func() {
		if err := ocs.Serve(ctx, listener, options); err != nil {
			logger.Error("the simulated OCS stopped", "error", err)
		}
	}()
	_, port, err = net.SplitHostPort(listener.Addr().String())
	return port, err
}

func embeddedFolder(path string) fs.FS {
	folder, _ := fs.Sub(examples.Files, filepath.ToSlash(path)) // fails only for a malformed path
	return folder
}

// introduce waits for the link first, so that the request works as soon as it is shown.
func introduce(g *gateway.Gateway, t terminal) {
	for deadline := time.Now().Add(5 * time.Second); g.NotReady() != "" && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	fmt.Fprintf(t.out, demoText, g.Soap[0].URL(), g.AdminURL(), demoSubscriber, silentSubscriber, os.Args[0])
}
