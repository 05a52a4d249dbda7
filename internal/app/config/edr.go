package config

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tollbridge/tollbridge/internal/clock"
	"github.com/tollbridge/tollbridge/internal/edr"
	"github.com/tollbridge/tollbridge/internal/text/suggest"
	"github.com/tollbridge/tollbridge/internal/text/xmltree"
)

// EDR is an EdrApp.
type EDR struct {
	Place
	Name string
	// Defaults is for the streams that scripts name, and Streams does not.
	Defaults edr.Stream
	Streams  []edr.Stream
	// Payments is nil without that stream. From is zero unless it is given.
	Payments *edr.Stream
	From     time.Time
}

// edrApps needs the store's zone, and gives each LogicApp the one that it writes to.
func (r *reader) edrApps(applications []*application, config *Config) (all []*EDR) {
	for _, app := range applications {
		if app.module != edrModule {
			continue
		}
		read := app.edr(config.Store.Zone)
		app.finish()
		if read.Payments != nil && slices.ContainsFunc(all, func(e *EDR) bool { return e.Payments != nil }) {
			r.fail(app.node, "only one EdrApp can have the stream %s", edr.PaymentsKey)
		}
		all = append(all, read)
	}
	for _, logic := range config.Logic {
		if logic.EDRApp == "" && len(all) == 1 {
			logic.EDRApp = all[0].Name
		}
		if logic.EDRFile != "" {
			logic.EDRApp = ""
		}
	}
	return all
}

// edrTarget only warns of a name that no EdrApp has, since the records then still go to standard output.
func (app *application) edrTarget(logic *Logic) {
	const name = "default_edr_app_name"
	logic.EDRApp = app.text(name, "")
	if logic.EDRApp != "" && app.r.modules[logic.EDRApp] != edrModule {
		app.r.warn(app.at(name), "%s is ignored: there is no EdrApp named %q", name, logic.EDRApp)
		logic.EDRApp = ""
	}
	logic.EDRStream = app.text("edr_stream_key", edr.DefaultKey)
	if !edr.IsKey(logic.EDRStream) || edr.IsOfPayments(logic.EDRStream) {
		app.fail("edr_stream_key", keyRule)
	}
}

const keyRule = "a stream's key has up to 64 letters, digits, - and _. Only the stream of the history may start with " + edr.PaymentsKey

func (app *application) edr(zone *time.Location) *EDR {
	app.r.checkChildren(app.config, "streams")
	usual := edr.Stream{Directory: filepath.Join(app.r.stateDir(), "edr"), MaxRecords: 5000, MaxAge: 5 * time.Minute, Format: edr.EDR}
	e := &EDR{Place: app.place("default_edr_directory"), Name: app.name, Defaults: app.fileSettings("default_", usual)}
	var keys []string
	for _, node := range app.r.items(app.config, "streams", "stream") {
		attrs := app.r.attributes(node)
		s := attrs.stream(e.Defaults)
		switch {
		case slices.Contains(keys, s.Key):
			attrs.fail("key", "two streams have the key %q", s.Key)
		case s.Key == edr.PaymentsKey:
			attrs.strict = true // a misspelt name would lose payments, or put them elsewhere
			e.Payments, e.From = &s, attrs.start(zone)
			s.MaxRecords = min(s.MaxRecords, edr.MaxPaymentsInAFile)
		default:
			s.Columns = attrs.list("columns", "")
			e.Streams = append(e.Streams, s)
			app.r.checkStreamKey(node, s.Key)
		}
		keys = append(keys, s.Key)
		attrs.finish()
	}
	return e
}

func (r *reader) checkStreamKey(node *xmltree.Node, key string) {
	if hint := suggest.Hint(key, slices.Values([]string{edr.PaymentsKey})); key != "" && (!edr.IsKey(key) || edr.IsOfPayments(key)) {
		r.fail(node, "key: %s%s", keyRule, hint)
	} else if hint != "" {
		r.warn(node, "the stream %q gets only what scripts write to it%s", key, hint)
	}
}

func (s *settings) fileSettings(prefix string, stream edr.Stream) edr.Stream {
	stream.Directory = cmp.Or(s.path(prefix+"edr_directory"), stream.Directory)
	stream.MaxRecords = s.integer(prefix+"edr_max_file_edrs", stream.MaxRecords, 1, 1<<30)
	stream.MaxAge = s.seconds(prefix+"edr_max_file_secs", stream.MaxAge)
	return stream
}

func (s *settings) stream(defaults edr.Stream) edr.Stream {
	stream := s.fileSettings("", defaults)
	stream.Key = s.required("key")
	stream.Format = edr.Format(strings.ToLower(s.text("format", string(edr.EDR))))
	if !slices.Contains([]edr.Format{edr.EDR, edr.CSV, edr.JSON}, stream.Format) {
		s.fail("format", "%q is not edr, csv or json", stream.Format)
	}
	return stream
}

func (s *settings) start(zone *time.Location) time.Time {
	text := s.text("from", "")
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return clock.Midnight(day.Year(), day.Month(), day.Day(), zone)
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil && text != "" {
		s.fail("from", "%q is neither a day such as 2026-12-01, nor a time such as 2026-12-01T00:00:00Z", text)
	}
	return at
}
