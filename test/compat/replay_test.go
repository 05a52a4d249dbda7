//go:build compat

package compat

import (
	"fmt"
	"maps"
	"path/filepath"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// upgrade runs a release, and then today's gateway, on the keys that the first has stored. Today's gets more files, if any.
func upgrade(t *testing.T, release Release, setup Setup, more Files, before, after func(*Instance)) {
	on := &servers{}
	store := on.create(t, sqliteEngine)
	onStore := setup
	onStore.Applications = StoreApp(store.url())
	if release.Number == release010 {
		keys := on.create(t, redisEngine)
		setup.Soap = Params{"replay_store": keys.url()}
		runOnce(t, binaryOf(t, release), setup, before)
		copyStores(t, store, keys)
	} else {
		runOnce(t, binaryOf(t, release), onStore, before)
	}
	maps.Copy(onStore.Files, more)
	runOnce(t, today, onStore, after)
}

func runOnce(t *testing.T, binary Binary, setup Setup, use func(*Instance)) {
	g := launch(t, binary, setup.Write(t))
	use(g)
	g.Kill()
}

// These requests give a script other arguments than they did under release 0.1.0.
func TestRequestsThatAreReadDifferentlyMeetTheirRecords(t *testing.T) {
	t.Parallel()
	const instance = ` xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xsd="http://www.w3.org/2001/XMLSchema"`
	const none = `<value xsi:nil="true"/>`
	cases := []struct{ wsdl, operation, key, arguments string }{
		{"nil-in-lists", "Set", "forwardTo", "<name>a</name><value>1</value>" + none + "<value>3</value><forwardTo>k</forwardTo>"},
		{"nil-in-lists", "Set", "forwardTo", `<name>a</name><value>1</value><forwardTo xsi:type="xsd:base64Binary">Y2Fmw6ktMQ==</forwardTo>`},
		{"", "Set", "id", "<id>k</id><value>1</value>" + none},
		{"", "Set", "id", "<id>k</id>" + `<id xsi:nil="true"/>`},
		{"response-header", "Op", "c", "<c>k</c>"},
	}
	EachRelease(t, func(t *testing.T, release Release) {
		for _, c := range cases {
			setup := Setup{
				Files:      Files{"scripts/" + c.operation + ".lua": Script(`if soap.header then soap.header("{urn:x}New", 1) end return { out = request.id }`)},
				SoapConfig: fmt.Sprintf(`<operations><operation name=%q replay_key=%q/></operations>`, c.operation, c.key),
			}
			if c.wsdl != "" {
				setup.Handler = fmt.Sprintf("wsdl=%q", filepath.Join(Root(), "test/testdata/wsdl", c.wsdl+".wsdl"))
			}
			var told []string
			send := func(g *Instance) {
				request := fmt.Sprintf(`<%s xmlns="urn:t"%s>%s</%[1]s>`, c.operation, instance, c.arguments)
				told = append(told, g.Post(Envelope(SOAP11, "", request)).Want(t, 200).Text("out"))
			}
			upgrade(t, release, setup, nil, send, send)
			Equal(t, told[1], told[0])
		}
	})
}

func TestRefundNeverGetsTheReplyThatAReleaseStoredForADebit(t *testing.T) {
	t.Parallel()
	submit := func(port, header string) string {
		return Envelope(SOAP11, header, `<submit xmlns="urn:`+port+`"><amount>1</amount><reference>r</reference></submit>`)
	}
	EachRelease(t, func(t *testing.T, release Release) {
		setup := Setup{
			Files:      Files{"scripts/submit.lua": Script(`return { out = request.id }`)},
			Handler:    fmt.Sprintf("wsdl=%q", filepath.Join(Root(), "test/testdata/wsdl/two-ports.wsdl")),
			SoapConfig: `<operations><operation name="submit" replay_key="reference"/></operations>`,
		}
		// A MessageID without an Action is refused, but not before the store has been asked.
		debit := submit("debit", `<MessageID xmlns="http://www.w3.org/2005/08/addressing">urn:1</MessageID>`)
		accepted := submit("debit", "")
		if release.Number == release010 {
			accepted = debit
		}
		// The upgrade step gives each port's operation a script of its own.
		refusal, _ := Try("", string(today), "check", "--config", setup.Write(t))
		Contains(t, refusal, "Write debit.submit.lua and refund.submit.lua")
		own := Files{"scripts/debit.submit.lua": setup.Files["scripts/submit.lua"], "scripts/refund.submit.lua": setup.Files["scripts/submit.lua"]}
		var first Response
		upgrade(t, release, setup, own, func(old *Instance) { first = old.Post(accepted).Want(t, 200) }, func(now *Instance) {
			now.Post(submit("refund", "")).Want(t, 500, "different arguments")
			Equal(t, now.Post(debit).Want(t, 200).Text("out"), first.Text("out"))
		})
	})
}
