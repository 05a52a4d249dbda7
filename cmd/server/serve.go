package main

import (
	"context"
	"errors"
	"flag"
	"io/fs"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/tollbridge/tollbridge/internal/app/config"
	"github.com/tollbridge/tollbridge/internal/app/gateway"
	"github.com/tollbridge/tollbridge/internal/app/otlp"
	"github.com/tollbridge/tollbridge/internal/observe/logging"
	"github.com/tollbridge/tollbridge/internal/text/problem"
	"github.com/tollbridge/tollbridge/internal/tools/scaffold"
)

const defaultConfig = "/etc/n2svcd/n2svcd.xml"

func logFormatFlag(flags *flag.FlagSet) *string {
	return flags.String("log-format", "text", "the log's `FORMAT`: text or json")
}

func newLogger(t terminal, format string, debug bool) (*slog.Logger, error) {
	level := slog.LevelInfo
	if debug {
		level = slog.LevelDebug
	}
	logger, err := logging.New(t.err, format, level)
	if err != nil {
		return nil, usageError{err}
	}
	return logger, nil
}

// servedConfig turns to the current folder only if no file was named and the machine has none of its own.
func servedConfig(flags *flag.FlagSet, path string) string {
	named := false
	flags.Visit(func(given *flag.Flag) { named = named || given.Name == "config" })
	if _, err := os.Stat(path); named || !errors.Is(err, fs.ErrNotExist) {
		return path
	}
	if _, err := os.Stat(scaffold.ConfigFile); err != nil {
		return path
	}
	return scaffold.ConfigFile
}

func serve(flags *flag.FlagSet, t terminal) func([]string) error {
	path := flags.String("config", defaultConfig, "the configuration `FILE`; if the default one does not exist, ./"+scaffold.ConfigFile)
	format := logFormatFlag(flags)
	debug := flags.Bool("debug", false, "log each request and the scripts' debug lines")
	notice := flags.Duration("shutdown-notice", 2*time.Second, "the `TIME` for which requests are still taken after SIGTERM")
	traceLevel := -1
	flags.Func("trace", "the trace `LEVEL`, 0 to 3, in place of each LogicApp's trace_level", func(text string) (err error) {
		traceLevel, err = strconv.Atoi(text)
		if err != nil || traceLevel < 0 || traceLevel > 3 {
			return errors.New("expected 0, 1, 2 or 3")
		}
		return nil
	})
	return func([]string) error {
		file := servedConfig(flags, *path)
		settings, problems := config.Load(file)
		if err := problems.Err(); err != nil {
			return err
		}
		for _, app := range settings.Logic {
			if traceLevel >= 0 {
				app.TraceLevel = traceLevel
			}
		}
		tracing := slices.ContainsFunc(settings.Logic, func(app *config.Logic) bool { return app.TraceLevel > 0 })
		logger, err := newLogger(t, *format, *debug || tracing)
		if err != nil {
			return err
		}
		options := gateway.Options{Config: settings, Logger: logger, Log: t.log, Stdout: t.out, SeveralReplicas: os.Getenv("TOLLBRIDGE_SEVERAL_REPLICAS") != ""}
		return service{
			options: options, warnings: problems, notice: *notice,
			reread: func() (*config.Config, problem.List) { return config.Load(file) }, started: func(*gateway.Gateway) {},
		}.run()
	}
}

// service is a gateway that runs until a signal ends it.
type service struct {
	options  gateway.Options
	warnings problem.List
	notice   time.Duration
	reread   func() (*config.Config, problem.List)
	started  func(*gateway.Gateway)
}

func (s service) run() error {
	gateway.SampleAllocationsLess()
	// By default both of these would end the process in the middle of a debit.
	signal.Ignore(syscall.SIGPIPE)
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)

	s.options.Version = buildVersion()
	tracer, stopTracing := otlp.Start(s.options.Version, s.options.Logger)
	defer stopTracing()
	s.options.Tracer = tracer
	g, problems := gateway.New(s.options)
	s.warnings.Add(problems...)
	if err := s.warnings.Err(); err != nil {
		return err
	}
	for _, warning := range s.warnings {
		s.options.Logger.Warn(warning.Error())
	}
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	running, err := g.Start()
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go gateway.PaceCollector(ctx)
	go s.reloadOn(ctx, hangUps, g)
	s.started(g)
	select {
	case err = <-running.Failed:
	case received := <-signals:
		if received == syscall.SIGINT {
			s.notice = 0 // someone at a terminal has no load balancer to warn
		}
	}
	signal.Reset(syscall.SIGINT) // so that another Ctrl-C ends the process at once
	return errors.Join(err, running.Stop(s.notice))
}

func (s service) reloadOn(ctx context.Context, hangUps <-chan os.Signal, g *gateway.Gateway) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-hangUps:
			g.Reload(s.reread())
		}
	}
}
