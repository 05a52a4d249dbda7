package admin

import (
	"bytes"
	"embed"
	"html/template"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

//go:embed *.html console.css console.js
var files embed.FS

// templatesByZone has one set for each zone that the store has had.
var templatesByZone sync.Map

func templatesIn(zone *time.Location) *template.Template {
	if known, isKnown := templatesByZone.Load(zone.String()); isKnown {
		return known.(*template.Template)
	}
	parsed := template.Must(template.New("").Funcs(template.FuncMap{
		"duration": formatDuration, "tree": parseTree, "words": inWords, "zone": zone.String, "partner": Partner,
		"clock": func(t time.Time) string { return t.In(zone).Format(time.TimeOnly) },
		"date":  func(t time.Time) string { return t.In(zone).Format(time.DateTime) },
	}).ParseFS(files, "*.html"))
	templatesByZone.Store(zone.String(), parsed)
	return parsed
}

// frame is what every page of the console has. All pages are in one folder, so that their relative links work behind a proxy that adds a prefix.
type frame struct {
	Build   string
	Visitor visitor
	// HasStore is false for a gateway that stores nothing.
	HasStore   bool
	CanSignOut bool
	// Search is the text in the search box.
	Search string
	Health health
	// Trouble says why the page lacks something.
	Trouble string
}

func (s *Server) frameFor(r *http.Request) frame {
	return frame{
		Build: s.options.Version, Visitor: visitorOf(r), Search: strings.TrimSpace(r.URL.Query().Get("q")),
		HasStore: s.options.Calls.Store.IsInUse(), CanSignOut: s.operators.hasPassword(), Health: s.health(),
	}
}

// report puts an error, which may be nil, on the page. It gives the page's HTTP status.
func (f *frame) report(err error) int {
	if err != nil {
		f.Trouble = err.Error()
	}
	return statusOf(err)
}

// Partner spells the id of a limit or a bar, which is nil for all.
func Partner(id *string) string {
	switch {
	case id == nil:
		return "all partners"
	case *id == "":
		return "callers with no name"
	}
	return *id
}

func inWords(state store.PaymentState) string { return strings.ReplaceAll(string(state), "_", " ") }

func (s *Server) zone() *time.Location { return s.options.Calls.Policy().Zone }

func (s *Server) render(w http.ResponseWriter, status int, name string, content any) {
	var out bytes.Buffer
	if err := templatesIn(s.zone()).ExecuteTemplate(&out, name, content); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = out.WriteTo(w)
}
