//go:build compat

package compat

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// onRedis returns the configuration of a release's starter, with its replay keys in a new Redis.
func onRedis(t *testing.T, release Release, peer *scriptedPeer) string {
	return Setup{
		Files:      starterOf(t, release),
		Soap:       Params{"replay_store": "redis://" + StartRedis(t).Address},
		Logic:      Params{"script_timeout": "2"},
		Diameter:   Params{"remote_port": peer.port, "server_timeout": "1"},
		SoapConfig: `<operations><operation name="ChargeAmount" replay_key="reference"/></operations>` + users,
	}.Write(t)
}

// Both run during an upgrade, and again during a rollback.
func TestTwoReleasesHonourEachOthersReplayRecords(t *testing.T) {
	t.Parallel()
	EachRelease(t, func(t *testing.T, release Release) {
		t.Run("old writes", func(t *testing.T) { todayReadsRedis(t, release) })
		t.Run("new writes", func(t *testing.T) { releaseReadsRedis(t, release) })
	})
}

// wantReplayed makes a call on one replica, and repeats it on the other.
func wantReplayed(t *testing.T, peer *scriptedPeer, writer, reader *Instance, reference, told string) {
	t.Helper()
	first := charge(writer, "1.50", reference)
	Contains(t, first.Body, told)
	Equal(t, charge(reader, "01.5", reference).Body, first.Body)
	charge(reader, "2", reference).Want(t, 500, "different arguments")
	Equal(t, peer.count(reference), 1)
}

func wantFinishedCallsReplayed(t *testing.T, peer *scriptedPeer, writer, reader *Instance) {
	t.Helper()
	wantReplayed(t, peer, writer, reader, "paid", "<amount>1.50<")
	peer.refuse("refused")
	wantReplayed(t, peer, writer, reader, "refused", "InsufficientFunds")
}

func todayReadsRedis(t *testing.T, release Release) {
	t.Parallel()
	peer := newScriptedPeer(t)
	config := onRedis(t, release, peer)
	old := start(t, binaryOf(t, release), config)
	now := start(t, today, config)
	wantFinishedCallsReplayed(t, peer, old, now)

	peer.withhold("unanswered")
	wantReplayed(t, peer, old, now, "unanswered", unknownOutcome)

	killDuringCharges(t, peer, old, "1.50", "killed")
	Eventually(t, "the retry is told", func() bool { return strings.Contains(charge(now, "1.50", "killed").Body, "was cut off") })
	Equal(t, peer.count("killed"), 1)
}

func releaseReadsRedis(t *testing.T, release Release) {
	t.Parallel()
	peer := newScriptedPeer(t)
	config := onRedis(t, release, peer)
	old := start(t, binaryOf(t, release), config)
	now := start(t, today, config)
	wantFinishedCallsReplayed(t, peer, now, old)

	peer.withhold("unanswered")
	charge(now, "1.50", "unanswered").Want(t, 500, unknownOutcome)
	wantNoVerdict(t, charge(old, "01.5", "unanswered"))
	wantNoVerdict(t, charge(old, "2", "unanswered"))
	Equal(t, peer.count("unanswered"), 1)

	killDuringCharges(t, peer, now, "1.50", "killed")
	wantNoVerdict(t, charge(old, "1.50", "killed"))
	// The call is listed once its deadline has passed. That must not free its key.
	start(t, today, config).AwaitOutcome(t, "killed", "unknown")
	wantNoVerdict(t, charge(old, "1.50", "killed"))
	Equal(t, peer.count("killed"), 1)
}

func TestOutcomesThatAReleaseLeftInDoubtCanBeSettled(t *testing.T) {
	t.Parallel()
	EachRelease(t, func(t *testing.T, release Release) {
		peer := newScriptedPeer(t)
		config := onRedis(t, release, peer)
		old := start(t, binaryOf(t, release), config)
		now := start(t, today, config)

		peer.withhold("unanswered")
		charge(old, "1.50", "unanswered").Want(t, 500, unknownOutcome)
		charge(now, "1.50", "unanswered").Want(t, 500, unknownOutcome)
		now.Settle(now.AwaitOutcome(t, "unanswered", "unknown"), carriedOut).Want(t, 200)
		retry := charge(now, "1.50", "unanswered")
		if isFirst(release) {
			// Its record lacks the request, so the call cannot resume.
			Contains(t, retry.Body, "was carried out")
		} else {
			retry.Want(t, 200, "<amount>1.50<", peer.await(t, "unanswered").sessionID())
		}

		peer.withhold("resumed")
		charge(now, "1.50", "resumed").Want(t, 500, unknownOutcome)
		now.Settle(now.AwaitOutcome(t, "resumed", "unknown"), carriedOut).Want(t, 200)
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
		old, redis := binaryOf(t, release), StartRedis(t)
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
		accepted := submit("debit", "")
		if isFirst(release) {
			accepted = debit
		}
		first := binaryOf(t, release).Start(t, nil, "--config", config).Post(accepted).Want(t, 200)
		now := today.Start(t, nil, "--config", config)
		now.Post(submit("refund", "")).Want(t, 500, "different arguments")
		Equal(t, now.Post(debit).Want(t, 200).Text("out"), first.Text("out"))
	})
}
