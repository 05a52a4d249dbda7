//go:build compat

package compat

import (
	"encoding/json"
	"flag"
	"os"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

var writeFixtures = flag.Bool("write-fixtures", false, "let each release write the fixtures that it lacks")

// writing is a site on which a release's own binary runs.
type writing struct {
	*site
	binary Binary
	// stores are by the names of their dumps.
	stores map[string]database
	// owner is the test to whose end a gateway may run.
	owner *testing.T
}

func TestWriteFixtures(t *testing.T) {
	if !*writeFixtures {
		t.Skip(`"make fixtures" runs this`)
	}
	on := startServers(t)
	eachFixture(t, func(t *testing.T, release Release, l layout) {
		if _, err := os.Stat(fixtureDir(release, l)); err == nil {
			t.Skip("it is there already")
		}
		w := newWriting(t, on, release, l)
		w.start()
		for _, one := range w.stories() {
			if !t.Run(one.name, func(t *testing.T) { one.write(t, w) }) {
				return
			}
		}
		stop(t, w.g)
		w.save(t)
	})
}

func newWriting(t *testing.T, on *servers, release Release, l layout) *writing {
	w := &writing{site: newSite(t, release, l), binary: binaryOf(t, release), stores: map[string]database{}, owner: t}
	w.told = &told{
		Version: toldVersion, Replies: map[string]string{}, Sessions: map[string]string{}, Outcomes: map[string]outcome{},
		Reservations: map[string]reservation{}, Timers: map[string]timerEntry{},
	}
	for name, e := range l.files() {
		w.stores[name] = on.create(t, e)
	}
	if l.hasHistory {
		w.setup.Applications = storeApp(w.stores["store"].url(), "90")
	} else if l.store != "" {
		w.setup.Applications = storeApp(w.stores["store"].url(), "")
	}
	if l.replayStore != "" {
		w.setup.Soap["replay_store"] = w.stores["replay_store"].url()
	}
	if release.Number >= release020 {
		w.setup.Files["scripts/Order.lua"] = order("integer")
	}
	w.setup.Logic["script_timeout"] = "3"
	w.setup.Diameter["server_timeout"] = "1"
	w.partner.isDown.Store(true)
	return w
}

func (w *writing) start() {
	w.g = start(w.owner, w.binary, w.setup.Write(w.owner))
}

// restart stops the gateway, does something, and starts another.
func (w *writing) restart(t *testing.T, meanwhile func()) {
	stop(t, w.g)
	meanwhile()
	w.start()
}

// sent notes the Session-Id of a reference's request, once the peer has that.
func (w *writing) sent(t *testing.T, reference string) request {
	t.Helper()
	r := w.peer.await(t, reference)
	w.told.Sessions[reference] = r.sessionID()
	return r
}

// timeOut makes a charge of 2.50 whose request gets no answer in time, and returns that request.
func (w *writing) timeOut(t *testing.T, reference string) request {
	t.Helper()
	w.peer.withhold(reference)
	w.told.Replies[reference] = charge(w.g, "2.50", reference).Want(t, 500, unknownOutcome).Body
	return w.sent(t, reference)
}

// listed notes how a reference's request is listed, once it has a state.
func (w *writing) listed(t *testing.T, reference, state string) outcome {
	t.Helper()
	w.told.Outcomes[reference] = awaitListed(t, w.g, w.sent(t, reference).sessionID(), state)
	return w.told.Outcomes[reference]
}

func (w *writing) save(t *testing.T) {
	w.told.Written = time.Now().UTC().Truncate(time.Millisecond)
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "\t")
	Must(t, encoder.Encode(w.told))
	files := Files{"told.json": text.String()}
	for name, e := range w.layout.files() {
		files[name+"."+string(e)] = w.stores[name].dump(t)
	}
	for _, content := range files {
		Lacks(t, content, os.TempDir()+"/", Root())
	}
	if !t.Failed() {
		files.Write(t, fixtureDir(w.release, w.layout))
	}
}
