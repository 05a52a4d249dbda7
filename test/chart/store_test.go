package chart

import (
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	storeURL  = "store.url.secret=store,store.url.key=url"
	onVolume  = "store.volume.enabled=true,replicaCount=1"
	notShared = "retry that reaches another replica can be charged twice"
)

func TestReplayKeysOnSeveralReplicasNeedRedisAndShareIt(t *testing.T) {
	const keyed = "replay.operations[0].name=ChargeAmount,replay.operations[0].replayKey=reference"
	const redis = "replay.redisURL.secret=redis,replay.redisURL.key=url"
	for settings, refused := range map[string]bool{
		keyed: true, keyed + ",replicaCount=1": false, keyed + ",replicaCount=1,autoscaling.enabled=true": true,
		"config.file=replay_key": true, "config.file=replay_key," + redis: true, "config.file=replay_key REPLAY_STORE," + redis: false,
	} {
		if output, _ := tryRender(t, "--set", settings); strings.Contains(output, "need store.url") != refused {
			t.Errorf("%s: want a refusal: %v", settings, refused)
		}
	}
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	n := node{
		manifests: render(t, "--set", keyed+","+redis+",diameter.peers[0].host=127.0.0.1,diameter.peers[0].port="+port),
		secrets:   map[string]Files{"redis": {"url": "redis://:a%26b@" + StartRedis(t, "--requirepass", "a&b").Address}}, dns: strings.NewReplacer(),
	}
	for ordinal := range 2 {
		n.start(t, ordinal).Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>9.00")
	}
	Equal(t, len(Ledger(t, ledger.String())), 1)
}

func TestReplicasShareTheStoreOfASecret(t *testing.T) {
	database := StartPostgres(t)
	starter := "config.file=" + Root() + "/examples/charging/n2svcd.xml"
	for reference, args := range map[string][]string{"made": nil, "own": {"--set-file", starter}} {
		port, ledger := Simulate(t, map[string]string{subscriber: "10"})
		n := node{manifests: render(t, append(args, "--set", storeURL)...), secrets: map[string]Files{"store": {"url": database.URL}}, dns: simulatorAt(port)}
		if args != nil {
			n.dns = strings.NewReplacer("${OCS_PORT:-3868}", port, `"scripts"`, `"../scripts"`, `"lib"`, `"../libraries"`)
		}
		for ordinal := range 2 {
			g := n.start(t, ordinal)
			g.Call("ChargeAmount", Payment(subscriber, "1", reference)).Want(t, 200, "<balance>9.00")
			Lacks(t, g.String(), "charged twice")
		}
		Equal(t, len(Ledger(t, ledger.String())), 1)
	}
}

func TestKeysOnTheVolumeOutliveThePod(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	n := node{manifests: render(t, "--set", onVolume), dns: simulatorAt(port), claim: t.TempDir()}
	for range 2 {
		g := n.start(t, 0)
		g.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>9.00")
		g.Kill()
	}
	Equal(t, len(Ledger(t, ledger.String())), 1)
	Equal(t, len(n.manifests["StatefulSet/"+release].(*apps.StatefulSet).Spec.VolumeClaimTemplates), 0) // which an upgrade could not add
	Equal(t, n.manifests["PersistentVolumeClaim/"+release+"-store"].(*core.PersistentVolumeClaim).Annotations["helm.sh/resource-policy"], "keep")

	own := render(t, "--set", onVolume+",store.volume.existingClaim=mine")
	volumes := own.gateway().Spec.Volumes
	Equal(t, volumes[len(volumes)-1].PersistentVolumeClaim.ClaimName, "mine")
	Lacks(t, own.names(), "PersistentVolumeClaim")
}

func TestWithOnlyPeersTheExampleHasItsKeysAndTheLogWarns(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	peers := "diameter.peers[0].host=127.0.0.1,diameter.peers[0].port=" + port
	g := node{manifests: render(t, "--set", peers), dns: strings.NewReplacer()}.start(t, 0)
	for range 2 {
		g.Call("ChargeAmount", Payment(subscriber, "2", "r")).Want(t, 200, "<balance>8.00")
		g.Call("RefundAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>9.00")
	}
	Equal(t, len(Ledger(t, ledger.String())), 2)
	Contains(t, g.String(), notShared)

	// The chart cannot see what a Secret holds.
	local := map[string]Files{"store": {"url": "sqlite:" + t.TempDir() + "/db"}}
	for replicas, warns := range map[string]bool{"1": false, "2": true} {
		g = node{manifests: render(t, "--set", peers+","+storeURL+",replicaCount="+replicas), secrets: local, dns: strings.NewReplacer()}.start(t, 0)
		Equal(t, strings.Contains(g.String(), notShared), warns)
	}
}

func TestNotesSayWhenARetryCanBeChargedTwice(t *testing.T) {
	const password = ",admin.password.secret=a,admin.password.key=b"
	for settings, want := range map[string]string{
		"replicaCount=2": notShared, "replicaCount=1,autoscaling.enabled=true": notShared, "config.existingConfigMap=own": notShared,
		storeURL + ",config.file=x": notShared, "replicaCount=1": "retry after a restart can be charged twice",
		"replay.redisURL.secret=a,replay.redisURL.key=b": "reservations, timers", storeURL: "cannot be listed or settled",
		storeURL + password: "", onVolume + password: "",
	} {
		output := Run(t, "", Need(t, "helm"), "install", "gw", chart, "--dry-run=client", "--set", settings)
		_, notes, _ := strings.Cut(output, "\nNOTES:")
		Contains(t, notes, "takes SOAP", want)
		Equal(t, strings.Contains(notes, "charged twice"), strings.Contains(want, "charged twice"))
		Equal(t, strings.Contains(notes, "WARNING"), want != "")
	}
}
