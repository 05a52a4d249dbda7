//go:build compat

package compat

import (
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/fiorix/go-diameter/v4/diam/avp"

	"github.com/tollbridge/tollbridge/codec"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// countingPeer acts on a request's reference, and counts the requests for each.
type countingPeer struct {
	mu   sync.Mutex
	seen map[string]int
}

func (p *countingPeer) handle(link *Link, m *codec.Message) {
	reference := string(m.AVPs.Find(avp.CCCorrelationID))
	p.mu.Lock()
	p.seen[reference]++
	p.mu.Unlock()
	switch reference {
	case "paid":
		link.Send(Answer(m, Result(2001)))
	case "refused":
		link.Send(Answer(m, Result(4012)))
	}
}

func (p *countingPeer) count(reference string) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.seen[reference]
}

// Both run during an upgrade, and again during a rollback.
func TestTwoReleasesHonourEachOthersReplayRecords(t *testing.T) {
	EachRelease(t, func(t *testing.T, release Release) {
		old := release.Build(t)
		t.Run("old writes", func(t *testing.T) { shareRedis(t, release, old, today) })
		t.Run("new writes", func(t *testing.T) { shareRedis(t, release, today, old) })
	})
}

func onOneRedis(t *testing.T, release Release, peer *countingPeer, writes, reads Binary) (writer, reader *Instance) {
	files := Files{}
	for _, name := range []string{"scripts/ChargeAmount.lua", "lib/charging.lua"} {
		files[name] = ReadFile(t, filepath.Join(release.Dir, "examples/charging", name))
	}
	config := Setup{
		Files: files, Soap: Params{"replay_store": "redis://" + StartRedis(t).Address},
		Logic: Params{"script_timeout": "2"}, Diameter: Params{"remote_port": ServePeer(t, peer.handle), "server_timeout": "1"},
		SoapConfig: `<operations><operation name="ChargeAmount" replay_key="reference"/></operations><users><user name="a" password="p"/></users>`,
	}.Write(t)
	writer, reader = writes.Start(t, nil, "--config", config), reads.Start(t, nil, "--config", config)
	writer.AwaitReady(t)
	reader.AwaitReady(t)
	return writer, reader
}

func charge(g *Instance, amount, reference string) Response {
	return g.Call("ChargeAmount", Payment(subscriber, amount, reference), "Authorization", "Basic YTpw")
}

func shareRedis(t *testing.T, release Release, writes, reads Binary) {
	peer := &countingPeer{seen: map[string]int{}}
	writer, reader := onOneRedis(t, release, peer, writes, reads)
	for reference, told := range map[string]string{"paid": "<amount>1.50<", "refused": "InsufficientFunds", "unanswered": "the outcome is unknown"} {
		first := charge(writer, "1.50", reference)
		Contains(t, first.Body, told)
		Equal(t, charge(reader, "01.5", reference).Body, first.Body)
		charge(reader, "2", reference).Want(t, 500, "different arguments")
		Equal(t, peer.count(reference), 1)
	}

	go charge(writer, "1.50", "killed")
	Eventually(t, "the request is out", func() bool { return peer.count("killed") == 1 })
	writer.Kill()
	Eventually(t, "the retry is told", func() bool { return strings.Contains(charge(reader, "1.50", "killed").Body, "was cut off") })
	Equal(t, peer.count("killed"), 1)
}

func TestOutcomesThatAReleaseLeftInDoubtCanBeSettled(t *testing.T) {
	EachRelease(t, func(t *testing.T, release Release) {
		peer := &countingPeer{seen: map[string]int{}}
		old, now := onOneRedis(t, release, peer, release.Build(t), today)
		charge(old, "1.50", "unanswered").Want(t, 500, "the outcome is unknown")
		charge(now, "1.50", "unanswered").Want(t, 500, "the outcome is unknown")
		now.Settle(now.AwaitOutcome(t, "unanswered", "unknown"), `{"carried_out": true}`).Want(t, 200)
		Contains(t, charge(now, "1.50", "unanswered").Body, "was carried out")

		charge(now, "1.50", "resumed").Want(t, 500, "the outcome is unknown")
		now.Settle(now.AwaitOutcome(t, "resumed", "unknown"), `{"carried_out": true}`).Want(t, 200)
		Lacks(t, charge(old, "1.50", "resumed").Body, "nothing was sent")
		Equal(t, charge(now, "1.50", "resumed").Want(t, 200).Body, charge(old, "1.50", "resumed").Body)
		Equal(t, peer.count("unanswered")+peer.count("resumed"), 2)
	})
}

// These requests now give a script other arguments than they gave under the first release.
func TestRequestsThatAreReadDifferentlyMeetTheirRecords(t *testing.T) {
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
		old, redis := release.Build(t), StartRedis(t)
		for i, c := range cases {
			setup := Setup{
				Files:      Files{"scripts/" + c.operation + ".lua": Script(`if soap.header then soap.header("{urn:x}New", 1) end return { out = request.id }`)},
				SoapConfig: fmt.Sprintf(`<operations><operation name=%q replay_key=%q/></operations>`, c.operation, c.key),
			}
			if c.wsdl != "" {
				setup.Handler = fmt.Sprintf("wsdl=%q", filepath.Join(Root(), "test/testdata/wsdl", c.wsdl+".wsdl"))
			}
			for n, order := range [][2]Binary{{old, today}, {today, old}} {
				setup.Soap = Params{"replay_store": fmt.Sprintf("redis://%s/%d", redis.Address, 2*i+n)}
				config, told := setup.Write(t), map[string]bool{}
				for _, release := range order {
					g := release.Start(t, nil, "--config", config)
					told[g.Post(Envelope(SOAP11, "", fmt.Sprintf(`<%s xmlns="urn:t"%s>%s</%[1]s>`, c.operation, instance, c.arguments))).Want(t, 200).Text("out")] = true
					g.Kill()
				}
				Equal(t, len(told), 1)
			}
		}
	})
}

func TestRefundNeverGetsTheReplyThatAReleaseStoredForADebit(t *testing.T) {
	submit := func(port, header string) string {
		return Envelope(SOAP11, header, `<submit xmlns="urn:`+port+`"><amount>1</amount><reference>r</reference></submit>`)
	}
	EachRelease(t, func(t *testing.T, release Release) {
		config := Setup{
			Files: Files{"scripts/submit.lua": Script(`return { out = request.id }`)}, Soap: Params{"replay_store": "redis://" + StartRedis(t).Address},
			Handler:    fmt.Sprintf("wsdl=%q", filepath.Join(Root(), "test/testdata/wsdl/two-ports.wsdl")),
			SoapConfig: `<operations><operation name="submit" replay_key="reference"/></operations>`,
		}.Write(t)
		// A MessageID without an Action is now refused, but not before the store has been asked.
		debit := submit("debit", `<MessageID xmlns="http://www.w3.org/2005/08/addressing">urn:1</MessageID>`)
		first, now := release.Build(t).Start(t, nil, "--config", config).Post(debit).Want(t, 200), today.Start(t, nil, "--config", config)
		now.Post(submit("refund", "")).Want(t, 500, "different arguments")
		Equal(t, now.Post(debit).Want(t, 200).Text("out"), first.Text("out"))
	})
}
