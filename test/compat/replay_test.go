//go:build compat

package compat

import (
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
