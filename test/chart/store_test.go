package chart

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	core "k8s.io/api/core/v1"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	storeURL  = "store.url.secret=store,store.url.key=url"
	onVolume  = "store.volume.enabled=true"
	anonymous = "soap.anonymous=true"
	realPeer  = "diameter.peers[0].host=ocs.example.net"
)

func peerAt(port string) string {
	return "diameter.peers[0].host=127.0.0.1,diameter.peers[0].port=" + port
}

func TestWhateverMayReachARealPeerNeedsAStoreAndKnownCallers(t *testing.T) {
	for _, peer := range []string{
		realPeer, "diameter.routes.hss.peers[0].host=a", "restClients.default.host=a", "soapClients.default.host=a", "simulator.enabled=false",
		"diameter.listen.enabled=true,diameter.listen.peers[0].originHost=a,diameter.listen.peers[0].addresses=any",
	} {
		Contains(t, refusal(t, "--set", peer), "Set store.volume.enabled=true, or set store.url")
		Contains(t, refusal(t, "--set", peer, "--set", onVolume), "soap.users, or set soap.anonymous=true")
		Contains(t, render(t, "--set", peer, "--set", onVolume, "--set", anonymous).configuration(), `"anonymous" value="yes"`)
	}
	for _, own := range []string{inImage, "config.file=x", "config.existingConfigMap=own"} {
		Contains(t, refusal(t, "--set", own), "Set store.volume.enabled=true, or set store.url")
		Contains(t, render(t, "--set", own, "--set", onVolume).names(), "PersistentVolumeClaim")
	}
}

func TestWrongValuesForTheStoreAreRefused(t *testing.T) {
	const several = "Several pods cannot share SQLite. Set store.url"
	for setting, want := range map[string]string{
		"replicaCount=2":                                             several,
		"replicaCount=2,stopped=true":                                several,
		"autoscaling.enabled=true":                                   several,
		onVolume + ",replicaCount=2":                                 several,
		onVolume + ",autoscaling.enabled=true":                       several,
		onVolume + "," + storeURL:                                    "not both",
		storeURL + ",config.file=x":                                  "StoreApp whose url is ${STORE_URL}",
		onVolume + ",store.historyDays=0":                            "Write store.historyDays=90",
		storeURL + ",replay.redisURL.secret=a,replay.redisURL.key=b": "tollbridge store copy --from URL --to URL",
	} {
		Contains(t, refusal(t, "--set", setting), want)
	}
}

func TestReplicasShareTheStoreOfASecret(t *testing.T) {
	database := StartPostgres(t)
	starter := "config.file=" + Root() + "/examples/charging/n2svcd.xml"
	for reference, args := range map[string][]string{"made": nil, "own": {"--set-file", starter}} {
		port, ledger := Simulate(t, map[string]string{subscriber: "10"})
		n := node{manifests: render(t, append(args, "--set", storeURL+",replicaCount=2,"+anonymous)...), secrets: map[string]Files{"store": {"url": database.URL}}, dns: simulatorAt(port)}
		if args != nil {
			n.dns = strings.NewReplacer("${OCS_PORT:-3868}", port, `"scripts"`, `"../scripts"`, `"lib"`, `"../libraries"`)
		}
		for ordinal := range 2 {
			g := n.start(t, ordinal)
			g.Call("ChargeAmount", Payment(subscriber, "1", reference)).Want(t, 200, "<balance>9.00")
			g.Get(g.AdminURL+"api/payments").Want(t, 403)
		}
		Equal(t, len(Ledger(t, ledger.String())), 1)
	}
}

func TestKeysOnTheVolumeOutliveThePod(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	n := node{manifests: render(t, "--set", peerAt(port)+","+onVolume+","+anonymous), dns: strings.NewReplacer(), claim: t.TempDir()}
	for range 2 {
		g := n.start(t, 0)
		g.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>9.00")
		g.Kill()
	}
	Equal(t, len(Ledger(t, ledger.String())), 1)
	Equal(t, len(n.statefulSet().VolumeClaimTemplates), 0) // which an upgrade could not add
	Equal(t, n.manifests["PersistentVolumeClaim/"+release+"-store"].(*core.PersistentVolumeClaim).Annotations["helm.sh/resource-policy"], "keep")

	own := render(t, "--set", onVolume+",store.volume.existingClaim=mine")
	volumes := own.gateway().Spec.Volumes
	Equal(t, volumes[len(volumes)-1].PersistentVolumeClaim.ClaimName, "mine")
	Lacks(t, own.names(), "PersistentVolumeClaim")
}

// The chart cannot see what a Secret holds, so the gateway must judge it.
func TestSeveralPodsTakeNoPaymentOnSQLiteFromASecret(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	local := map[string]Files{"store": {"url": "sqlite:" + t.TempDir() + "/db"}}
	for replicas, status := range map[string]int{"1": 200, "2": 503} {
		n := node{manifests: render(t, "--set", storeURL+",replicaCount="+replicas), secrets: local, dns: simulatorAt(port)}
		env, args := n.command(t, n.gateway().Spec, release+"-0")
		g := binary.Start(t, env, args...)
		Eventually(t, "the link is up", func() bool { return g.Metric("tollbridge_diameter_peer_up") == 1 })
		g.Call("ChargeAmount", Payment(subscriber, "1", replicas)).Want(t, status)
	}
	Equal(t, len(Ledger(t, ledger.String())), 1)
}

func TestTheHookStopsRedisInASecret(t *testing.T) {
	n := node{manifests: render(t, "--set", storeURL), secrets: map[string]Files{"store": {"url": "redis://127.0.0.1:1"}}, dns: strings.NewReplacer()}
	output, err := n.runCheck(t)
	Equal(t, err != nil, true)
	Contains(t, output, "tollbridge store copy")
}

// The hook runs before the upgrade has written any of the release's own objects.
func TestTheHookHasThePodsVariablesWithoutTheirConfigMap(t *testing.T) {
	for values, several := range map[string]string{
		"replicaCount=1": "", onVolume: "", storeURL: "", storeURL + ",replicaCount=2": "yes", storeURL + ",autoscaling.enabled=true": "yes",
	} {
		m := render(t, "--set", values)
		Equal(t, m["ConfigMap/"+release+"-replicas"].(*core.ConfigMap).Data["several"], several)
		hook, pod := variables(m.job("check")), variables(m.gateway())
		pod["TOLLBRIDGE_SEVERAL_REPLICAS"] = several
		Equal(t, fmt.Sprint(hook), fmt.Sprint(pod))
	}
}

func TestValuesForTheStoreReachTheConfiguration(t *testing.T) {
	Lacks(t, render(t).configuration(), "history_days", "accept_async_standby")
	settings := parseConfiguration(t, render(t, "--set", storeURL+",store.historyDays=400,store.acceptAsyncStandby=true"))
	Equal(t, settings.Store.HistoryDays, 400)
	Equal(t, settings.Store.AcceptsAsyncStandby, true)
}

func TestNotesSayWhatIsLeftToDo(t *testing.T) {
	const password = ",admin.password.secret=a,admin.password.key=b"
	hints := []string{"deleted with the pod", "kubectl create secret", "the console is closed", "kubectl wait pod"}
	for settings, want := range map[string][]string{
		"replicaCount=1": hints[:2], onVolume: hints[1:2], storeURL: hints[1:3], storeURL + password: nil, "stopped=true": hints[3:],
	} {
		output := Run(t, "", Need(t, "helm"), "install", "gw", chart, "--dry-run=client", "--set", settings)
		_, notes, _ := strings.Cut(output, "\nNOTES:")
		for _, hint := range hints {
			if strings.Contains(notes, hint) != slices.Contains(want, hint) {
				t.Errorf("%s: want only %q in:%s", settings, want, notes)
			}
		}
	}
}

func TestLimitsAndStreamsReachTheConfiguration(t *testing.T) {
	const limits = "store.timeZone=Europe/Lisbon,store.limits[0].user=,store.limits[0].currency=EUR,store.limits[0].perDay=50.00"
	policy := parseConfiguration(t, render(t, "--set-string", limits)).Store.Policy()
	Equal(t, fmt.Sprint(policy.Zone, " ", *policy.Limits[0].User, policy.Limits[0].PerDay), "Europe/Lisbon 50.00")
	Contains(t, refusal(t, "--set-string", limits, "--set", inImage+","+onVolume), "put them into that file")
	Contains(t, refusal(t, "--set", "store.limits[0].currency=EUR,store.limits[0].perDay=50"), "perDay")
	Contains(t, refusal(t, "--set", "edr.streams[0].key=payments"), "needs edr.existingClaim")

	m := render(t, "--set", "edr.existingClaim=mediation")
	folder := parseConfiguration(t, m).EDR[0].Payments.Directory
	pod := m.gateway().Spec
	Equal(t, pod.Volumes[len(pod.Volumes)-1].PersistentVolumeClaim.ClaimName, "mediation")
	Equal(t, slices.ContainsFunc(pod.Containers[0].VolumeMounts, func(v core.VolumeMount) bool { return v.MountPath == folder }), true)
	Equal(t, variables(m.gateway())["EDR_DIRECTORY"], folder)
}
