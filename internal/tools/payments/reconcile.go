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
	// lastSure is the last moment of which the file must have every payment.
	lastSure time.Time

	piles piles
	// listed has the unknown payments on the operator's list, by their id there.
	listed map[string]admin.ListedOutcome
	proof  proof
	// inFile and notInFile are the listed payments that the file may settle.
	inFile, notInFile []Finding
	report            *Report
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
	if err := r.loadFile(file); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if err := r.loadGateway(); err != nil {
		return nil, err
	}
	if err := r.piles.each(r.compareSession); err != nil {
		return nil, err
	}
	if err := r.settleAll(filepath.Base(name)); err != nil {
		return nil, err
	}
	return r.report, r.report.finish()
}

func newComparison(options Options, details io.Writer) *comparison {
	// No file has what is yet to come, whatever span it is said to cover.
	end := options.To
	if now := time.Now(); now.Before(end) {
		end = now
	}
	return &comparison{
		Options: options, lastSure: end.Add(-options.Margin), listed: map[string]admin.ListedOutcome{},
		proof: proof{mentions: map[string]int64{}}, report: newReport(details),
	}
}

func (r *comparison) chooseApp() error {
	_, err := outcomes.Call(r.client.Client, http.MethodGet, "payments/sources", nil, &r.sources)
	apps := r.sources.Apps
	switch {
	case hasStatus(err, http.StatusNotFound):
		return errors.New("this gateway is of an earlier release, which cannot reconcile")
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
	r.report.HasHistory = r.sources.HasHistory
	return nil
}

func hasStatus(err error, statuses ...int) bool {
	refusal, ok := errors.AsType[*outcomes.Refusal](err)
	return ok && slices.Contains(statuses, refusal.Status)
}

func (r *comparison) loadFile(file io.Reader) (err error) {
	r.proof.ending, err = readFile(file, r.Form, func(e entry) error {
		r.Progress.step("Reading the file")
		r.report.Lines++
		return r.piles.addEntry(e)
	})
	if line := r.proof.ending.brokenLine; line != 0 {
		r.report.add(Finding{Kind: Unreadable, Line: line, Reason: "the last line cannot be read, so the file may be cut off"})
	}
	return err
}

func (r *comparison) settleAll(fileName string) error {
	for _, f := range r.inFile {
		if err := r.settle(f, CarriedOut, fmt.Sprintf("reconcile: line %d of %.200s", f.Line, fileName)); err != nil {
			return err
		}
	}
	note := fmt.Sprintf("reconcile: not in %.200s, which covers %s to %s", fileName, r.From.Format(time.RFC3339), r.To.Format(time.RFC3339))
	for _, f := range r.notInFile {
		f.Reason = r.doubtAboutAbsence(f)
		if f.Reason != "" {
			r.report.add(f.as(Undecided, f.Reason))
			continue
		}
		if err := r.settle(f, NotCarriedOut, note); err != nil {
			return err
		}
	}
	return nil
}

func (r *comparison) settle(f Finding, verdict Kind, note string) error {
	if !r.Settle {
		r.report.add(f.as(verdict, ""))
		return nil
	}
	r.Progress.step("Settling")
	_, err := r.client.Settle(f.Outcome, admin.Settlement{CarriedOut: new(verdict == CarriedOut), Note: note})
	switch {
	case hasStatus(err, http.StatusConflict, http.StatusNotFound):
		// A late answer, a retry or another operator came first.
		r.report.add(f.as(Undecided, err.Error()))
	case err != nil:
		return fmt.Errorf("stopped after %d settlements; it is safe to run this again: %w", r.report.Settled, err)
	default:
		r.report.Settled++
		r.report.add(f.as(verdict, ""))
	}
	return nil
}
