//go:build compat

package compat

import (
	"fmt"
	"html"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// layout is where a site keeps what.
type layout struct {
	name string
	span
	// store is the StoreApp's engine, and replayStore that of the SoapServerApp's replay_store. Either may be missing.
	store, replayStore engine
	hasHistory         bool
}

var layouts = []layout{
	{name: "replay-store", span: span{release010, release010}, replayStore: redisEngine},
	{name: "replay-store", span: span{release020, release030}, store: sqliteEngine, replayStore: redisEngine},
	{name: "redis", span: span{release020, release030}, store: redisEngine},
	{name: "sqlite", span: span{release020, release030}, store: sqliteEngine},
	{name: "postgres", span: span{release020, release030}, store: postgresEngine},
	{name: "sqlite-history", span: span{since: release030}, store: sqliteEngine, hasHistory: true},
	{name: "postgres-history", span: span{since: release030}, store: postgresEngine, hasHistory: true},
}

// files names the dumps.
func (l layout) files() map[string]engine {
	files := map[string]engine{}
	for name, e := range map[string]engine{"store": l.store, "replay_store": l.replayStore} {
		if e != "" {
			files[name] = e
		}
	}
	return files
}

func (l layout) needsCopy() bool { return l.store == redisEngine || l.replayStore != "" }

// site is a release's starter with more scripts, and with a peer and a partner of its own.
type site struct {
	release Release
	layout  layout
	setup   Setup
	peer    *scriptedPeer
	partner *partner
	// g is the gateway that runs now.
	g    *Instance
	told *told
	// cleared is what "store clear-alarm" said before today's gateway started.
	cleared string
}

// newSite has no store yet.
func newSite(t *testing.T, release Release, l layout) *site {
	s := &site{release: release, layout: l, peer: newScriptedPeer(t), partner: newPartner(t)}
	s.setup = Setup{
		Files:      starterOf(t, release),
		Soap:       Params{},
		SoapConfig: users,
		Logic:      Params{"script_timeout": "20"},
		Diameter:   Params{"remote_port": s.peer.port, "server_timeout": "10"},
	}
	if release.Number == release010 {
		s.setup.SoapConfig += `<operations><operation name="ChargeAmount" replay_key="reference"/></operations>`
	} else {
		maps.Copy(s.setup.Files, scripts)
	}
	if release.Number >= release030 {
		maps.Copy(s.setup.Files, deliveringScripts)
		s.setup.HTTPClient = Params{"remote_port": s.partner.port}
	}
	return s
}

// storeApp leaves history_days out if it is "".
func storeApp(url, historyDays string) string {
	parameters := fmt.Sprintf(`<parameter name="url" value="%s"/>`, html.EscapeString(url))
	if historyDays != "" {
		parameters += fmt.Sprintf(`<parameter name="history_days" value=%q/>`, historyDays)
	}
	return `<application name="Store" module="StoreApp"><parameters>` + parameters + `</parameters></application>`
}

// partner is an HTTP server that takes deliveries.
type partner struct {
	port   string
	isDown atomic.Bool
	// taken has a line for each, with its id and content.
	taken Output
}

func newPartner(t *testing.T) *partner {
	p := &partner{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		content, err := io.ReadAll(r.Body)
		if err != nil || p.isDown.Load() {
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		fmt.Fprintf(&p.taken, "%s %s\n", r.Header.Get("Webhook-Id"), content)
	}))
	t.Cleanup(server.Close)
	p.port = Port(server.Listener)
	return p
}
