package admin

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/logic"
)

// page is the console's first page.
type page struct {
	frame
	Options
	Filter  filter
	Tracing bool
	// Recent are the requests that the filter lets through. Failures are the latest that went wrong, whatever it is.
	Recent, Failures []*trace.Trace
	Wanted           string       // the request id in the address, if any
	Shown            *trace.Trace // that request, or else the newest; may be nil
	Outcomes         []Outcome
	More             bool      // whether more outcomes are open than are shown
	Chart            *chart    // nil while the store is not in use
	Try              *demoView // nil unless this is the demo
}

// How many the first page lists.
const (
	shownOutcomes = 20
	shownFailures = 5
)

func (s *Server) addOutcomes(p *page) {
	if s.options.Calls.Store.Trouble() != "" {
		return // the page shows that, and must not wait for the store
	}
	listed, next, err := s.listed("", shownOutcomes)
	for _, o := range listed {
		p.Outcomes = append(p.Outcomes, s.describe(o))
	}
	p.More = next != ""
	p.report(err)
}

func (p *page) addTraces(all []*trace.Trace, query url.Values) {
	p.Wanted = query.Get("trace")
	p.Filter = newFilter(query, all)
	p.Recent = p.Filter.apply(all)
	p.Failures = slices.DeleteFunc(slices.Clone(all), (*trace.Trace).IsOK)
	p.Failures = p.Failures[:min(len(p.Failures), shownFailures)]
	if p.Wanted == "" {
		all = p.Recent
	}
	if at := slices.IndexFunc(all, func(t *trace.Trace) bool { return p.Wanted == "" || t.ID == p.Wanted }); at >= 0 {
		p.Shown = all[at]
	}
}

func (s *Server) serveConsole(w http.ResponseWriter, r *http.Request) {
	p := page{frame: s.frameFor(r), Options: s.options, Tracing: slices.ContainsFunc(s.options.Engines, func(e *logic.Engine) bool { return e.TraceLevel() > 0 })}
	p.addTraces(s.options.Traces.Recent(), r.URL.Query())
	s.addOutcomes(&p)
	if p.HasStore {
		hours, trouble := s.hours.look()
		p.Chart = drawChart(hours, p.Health.At.In(s.zone()))
		p.Chart.Trouble = trouble
	}
	if s.options.Demo != nil && p.Visitor.MaySettle {
		p.Try = s.options.Demo.view(r.URL.Query().Get("sample"), cmp.Or(p.Shown, &trace.Trace{}).ID)
	}
	s.render(w, http.StatusOK, "console.html", p)
}

func (s *Server) serveHelp(w http.ResponseWriter, r *http.Request) {
	s.render(w, http.StatusOK, "help-page", s.frameFor(r))
}

// serveHealth is for the pages on which only that is refreshed.
func (s *Server) serveHealth(w http.ResponseWriter, _ *http.Request) {
	s.render(w, http.StatusOK, "health", s.health())
}

func serveAsset(w http.ResponseWriter, r *http.Request) {
	http.ServeFileFS(w, r, files, path.Base(r.URL.Path))
}

func formatDuration(d time.Duration) string {
	if d >= time.Second {
		return fmt.Sprintf("%.2f s", d.Seconds())
	}
	return fmt.Sprintf("%.2f ms", d.Seconds()*1000)
}

// branch is one line of an indented text, and the lines indented under it.
type branch struct {
	Text     string
	Branches []*branch
}

// parseTree reads a message as the dictionary formats it: two spaces for each level.
func parseTree(text string) []*branch {
	open := []*branch{{}}
	for line := range strings.Lines(text) {
		b := &branch{Text: strings.TrimSpace(line)}
		depth := min((len(line)-len(strings.TrimLeft(line, " ")))/2, len(open)-1)
		open[depth].Branches = append(open[depth].Branches, b)
		open = append(open[:depth+1], b)
	}
	return open[0].Branches
}

func (s *Server) routeConsole(router chi.Router) {
	router.Get("/", s.serveConsole)
	router.Get("/console.css", serveAsset)
	router.Get("/console.js", serveAsset)
	router.Get("/payments", s.serveSearch)
	router.Get("/payment", s.servePayment)
	router.Get("/outcomes", s.serveOutcomes)
	router.Get("/outcome", s.serveOutcome)
	router.Get("/settled", s.serveSettled)
	router.Get("/subscriber", s.serveSubscriber)
	router.Get("/statement", s.showStatement)
	router.Get("/help", s.serveHelp)
	router.Get("/health", s.serveHealth)
	router.Post(signOutPath, signOut)
	for path, handlers := range map[string][2]http.HandlerFunc{
		"/settle": {s.reviewSettlement, s.settleFromConsole}, "/settle-several": {s.reviewSeveral, s.settleSeveral},
		"/refund": {s.reviewRefund, s.refundFromConsole}, "/bar": {s.reviewBar, s.barFromConsole},
	} {
		router.Get(path, handlers[0])
		router.Post(path, handlers[1])
	}
	if s.options.Demo != nil {
		router.Post("/send", s.options.Demo.send)
	}
}
