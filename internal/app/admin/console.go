package admin

import (
	"fmt"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/tollbridge/tollbridge/agent/diameter/peer"
	"github.com/tollbridge/tollbridge/internal/calls"
	"github.com/tollbridge/tollbridge/internal/observe/trace"
	"github.com/tollbridge/tollbridge/logic"
)

// page is the console's first page.
type page struct {
	frame
	Options
	Unready  string
	Troubles []string // why the header is not green, although the gateway is ready
	Filter   filter
	Window   time.Duration
	Traffic  []traffic
	Tracing  bool
	Recent   []*trace.Trace
	Wanted   string       // the request id in the address, if any
	Shown    *trace.Trace // that request, or else the newest; may be nil

	Stores   []storeStatus
	Outcomes []Outcome
	More     bool     // whether more outcomes are open than are shown
	Outcome  *Outcome // the one in the address, if any
	Chart    *chart   // nil while the store is not in use
}

// shownOutcomes is how many the first page lists.
const shownOutcomes = 20

func (s *Server) addOutcomes(p *page, wanted string) {
	p.Stores = s.stores()
	if s.options.Calls.Store.Trouble() != "" {
		return // the page shows that, and must not wait for the store
	}
	listed, next, err := s.listed("", shownOutcomes)
	for _, o := range listed {
		p.Outcomes = append(p.Outcomes, s.describe(o))
	}
	p.More = next != ""
	if err == nil && wanted != "" {
		var o calls.Outcome
		o, err = s.options.Calls.Show(wanted)
		if err == nil {
			p.Outcome = new(s.describe(o))
		}
	}
	if err != nil {
		p.Trouble = err.Error()
	}
}

func (s *Server) serveConsole(w http.ResponseWriter, r *http.Request) {
	then, now := s.history.oldest(), takeSnapshot(s.options.Gatherer)
	p := page{
		frame: s.frameFor(r), Options: s.options, Unready: s.options.NotReady(), Recent: s.options.Traces.Recent(), Wanted: r.URL.Query().Get("trace"),
		Window: now.at.Sub(then.at).Round(time.Second), Traffic: trafficBetween(then, now, s.options.Operations()),
		Tracing: slices.ContainsFunc(s.options.Engines, func(e *logic.Engine) bool { return e.TraceLevel() > 0 }),
	}
	all := p.Recent
	p.Filter = newFilter(r.URL.Query(), all)
	p.Recent = p.Filter.apply(all)
	if p.Wanted == "" {
		all = p.Recent
	}
	if at := slices.IndexFunc(all, func(t *trace.Trace) bool { return p.Wanted == "" || t.ID == p.Wanted }); at >= 0 {
		p.Shown = all[at]
	}
	s.addOutcomes(&p, r.URL.Query().Get("outcome"))
	p.Troubles = s.troubles(p.Stores)
	if p.HasStore {
		hours, trouble := s.hours.look()
		p.Chart = drawChart(hours, now.at)
		p.Chart.Trouble = trouble
	}
	render(w, http.StatusOK, "console.html", p)
}

func (s *Server) troubles(stores []storeStatus) (all []string) {
	for _, app := range slices.Sorted(maps.Keys(s.options.Clients)) {
		if !slices.ContainsFunc(s.options.Clients[app].Status(), func(l peer.Status) bool { return l.State == peer.Okay }) {
			all = append(all, app+" has no link")
		}
	}
	for _, load := range s.options.Loads() {
		if load.Refusing != "" {
			all = append(all, load.Name+" "+load.Refusing.Words()+", so calls are refused")
		}
	}
	for _, store := range stores {
		switch {
		case store.Alarm != "":
			all = append(all, "the store of "+store.Name+" has lost records")
		case store.Error != "":
			all = append(all, "the store of "+store.Name+" is unavailable")
		}
	}
	return all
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
	router.Post("/settle", s.settleSeveral)
	router.Post("/outcomes/{id}/settle", s.settleFromConsole)
	if s.options.Demo != nil {
		router.Post("/send", s.options.Demo.send)
	}
}
