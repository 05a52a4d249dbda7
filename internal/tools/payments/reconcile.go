package payments

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/agent/diameter"
	"github.com/tollbridge/tollbridge/internal/app/admin"
	"github.com/tollbridge/tollbridge/internal/tools/outcomes"
)

// Options say how to reconcile.
type Options struct {
	Form Form
	// From and To are the span that the file covers.
	From, To time.Time
	// Margin is the longest that a request may take to show in the file.
	Margin time.Duration
	// App is the DiameterApp whose charging system made the file. It may be empty if there is only one.
	App      string
	Settle   bool
	Progress *Progress
}

// comparison is one run of Reconcile.
type comparison struct {
	Options
	client  Client
	sources admin.PaymentSources
	// listed has the payments on the operator's list, by their id there.
	listed map[string]admin.ListedOutcome
	// ends has what the gateway has said of sessions, and failure why it has stopped doing so.
	ends    map[string]diameter.SessionEnd
	failure error

	piles  piles
	judge  *judge
	report *Report
}

// Reconcile compares a charging system's export with the gateway's payments. It writes every finding to details, unless that is nil.
func (c Client) Reconcile(file io.Reader, name string, details io.Writer, options Options) (*Report, error) {
	defer options.Progress.Clear()
	r := newComparison(options, details)
	defer r.piles.close()
	r.client = c
	if err := r.chooseApp(); err != nil {
		return nil, err
	}
	if err := r.loadList(); err != nil {
		return nil, err
	}
	if err := r.loadFile(file); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if err := r.loadGateway(); err != nil {
		return nil, err
	}
	verdicts, err := r.judge.decide(r.piles.each)
	if err := cmp.Or(err, r.failure); err != nil {
		return nil, err
	}
	for _, verdict := range verdicts {
		if err := r.settle(verdict, filepath.Base(name)); err != nil {
			return nil, err
		}
	}
	return r.report, r.report.finish()
}

func newComparison(options Options, details io.Writer) *comparison {
	// No file has what is yet to come, whatever span it is said to cover.
	end := options.To
	if now := time.Now(); now.Before(end) {
		end = now
	}
	r := &comparison{Options: options, listed: map[string]admin.ListedOutcome{}, ends: map[string]diameter.SessionEnd{}, report: newReport(details)}
	r.judge = newJudge(span{from: options.From, to: options.To, lastSure: end.Add(-options.Margin), margin: options.Margin}, r.endOf, r.report.add)
	return r
}

func (r *comparison) chooseApp() error {
	_, err := outcomes.Call(r.client.Client, http.MethodGet, "payments/sources", nil, &r.sources)
	apps := r.sources.Apps
	switch {
	case err != nil:
		return err
	case len(apps) == 0:
		return errors.New("this gateway has no DiameterApp")
	case r.App == "" && len(apps) > 1:
		return fmt.Errorf("give --app, to say whose charging system made the file: %s", strings.Join(apps, ", "))
	case r.App != "" && !slices.Contains(apps, r.App):
		return fmt.Errorf("--app is %q, but the gateway has %s", r.App, strings.Join(apps, ", "))
	}
	r.App = cmp.Or(r.App, apps[0])
	r.judge.network.links = r.sources.Peers[r.App]
	return nil
}

func hasStatus(err error, statuses ...int) bool {
	refusal, ok := errors.AsType[*outcomes.Refusal](err)
	return ok && slices.Contains(statuses, refusal.Status)
}

func (r *comparison) loadFile(file io.Reader) (err error) {
	r.judge.ending, err = readFile(file, r.Form, func(e entry) error {
		r.Progress.step("Reading the file")
		r.judge.noteLine(e)
		if e.isLeftOut {
			r.report.LeftOut++
			return nil
		}
		r.report.Lines++
		return r.piles.addEntry(e)
	})
	if line := r.judge.ending.brokenLine; line != 0 {
		r.report.add(Finding{Kind: Unreadable, Line: line, Reason: "the last line cannot be read, so the file may be cut off"})
	}
	return err
}

func (r *comparison) settle(verdict Finding, fileName string) error {
	if !r.Settle || verdict.Kind == Undecided {
		r.report.add(verdict)
		return nil
	}
	note := fmt.Sprintf("reconcile: line %d of %.200s", verdict.Line, fileName)
	if verdict.Kind == NotCarriedOut {
		note = fmt.Sprintf("reconcile: not in %.200s, which covers %s to %s", fileName, r.From.Format(time.RFC3339), r.To.Format(time.RFC3339))
	}
	r.Progress.step("Settling")
	_, err := r.client.Settle(verdict.Outcome, admin.Settlement{CarriedOut: new(verdict.Kind == CarriedOut), Note: note})
	switch {
	case hasStatus(err, http.StatusConflict, http.StatusNotFound):
		// A late answer, a retry or another operator came first.
		r.report.add(verdict.as(Undecided, err.Error()))
	case err != nil:
		return fmt.Errorf("stopped after %d settlements; it is safe to run this again: %w", r.report.Settled, err)
	default:
		r.report.Settled++
		r.report.add(verdict)
	}
	return nil
}
