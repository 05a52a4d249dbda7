package admin

import (
	"bytes"
	"embed"
	"html/template"
	"net/http"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/store"
)

//go:embed *.html console.css console.js
var files embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"duration": formatDuration, "tree": parseTree,
	"clock": func(t time.Time) string { return t.UTC().Format(time.TimeOnly) },
	"date":  func(t time.Time) string { return t.UTC().Format(time.DateTime) },
	"words": inWords,
}).ParseFS(files, "*.html"))

// frame is what every page of the console has. All pages are in one folder, so that their relative links work behind a proxy that adds a prefix.
type frame struct {
	Build   string
	Visitor visitor
	// HasStore is false for a gateway that stores nothing.
	HasStore bool
	// Search is the text in the search box.
	Search string
	// Trouble says why the page lacks something.
	Trouble string
}

func (s *Server) frameFor(r *http.Request) frame {
	return frame{
		Build: s.options.Version, Visitor: visitorOf(r), Search: strings.TrimSpace(r.URL.Query().Get("q")),
		HasStore: s.options.Calls.Store.IsInUse(),
	}
}

// report puts an error, which may be nil, on the page. It gives the page's HTTP status.
func (f *frame) report(err error) int {
	if err != nil {
		f.Trouble = err.Error()
	}
	return statusOf(err)
}

func inWords(state store.PaymentState) string { return strings.ReplaceAll(string(state), "_", " ") }

func render(w http.ResponseWriter, status int, name string, content any) {
	var out bytes.Buffer
	if err := templates.ExecuteTemplate(&out, name, content); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = out.WriteTo(w)
}
