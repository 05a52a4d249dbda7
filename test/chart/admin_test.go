package chart

import (
	"slices"
	"testing"

	core "k8s.io/api/core/v1"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func TestHistoryOperatorsAndTLSTakeEffect(t *testing.T) {
	const operators = `admin.operators=[{"name":"anna","role":"settler","passwordFile":{"secret":"s","key":"a"}},
		{"name":"vic","role":"viewer","password":{"secret":"s","key":"v"}}]`
	port, _ := Simulate(t, map[string]string{subscriber: "1"})
	authority := NewAuthority(t)
	identity := authority.Issue(t, "localhost")
	n := node{
		manifests: render(t, "--set", onVolume+",admin.tls.existingSecret=cert", "--set-json", operators),
		secrets:   map[string]Files{"s": {"a": "one\n", "v": "two"}, "cert": {"tls.crt": identity.Cert, "tls.key": identity.Key}},
		dns:       simulatorAt(port), claim: t.TempDir(), authority: authority,
	}
	g := n.start(t, 0)
	_, err := n.helmTest(t, g)
	Must(t, err)
	g.Get(g.AdminURL+"payments", Basic("anna:one")...).Want(t, 200, "anna, settler", "debit 0.01 EUR")
	g.Get(g.AdminURL, Basic("vic:two")...).Want(t, 200, "vic, viewer")

	container := n.gateway().Spec.Containers[0]
	for _, probe := range []*core.Probe{container.StartupProbe, container.LivenessProbe, container.ReadinessProbe} {
		Equal(t, probe.HTTPGet.Scheme, core.URISchemeHTTPS)
	}
	Contains(t, n.job("test").Spec.Containers[0].Env[0].Value, "https://")
}

func TestCommandsInAPodOnSQLiteFindItsPassword(t *testing.T) {
	port, _ := Simulate(t, map[string]string{subscriber: "1"})
	n := node{manifests: render(t, "--set", onVolume), dns: simulatorAt(port), claim: t.TempDir()}
	n.start(t, 0).Kill()
	Run(t, "", "chmod", "-R", "g+rw", n.claim) // as the kubelet does for fsGroup
	g := n.start(t, 0)
	g.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200)
	g.Get(g.AdminURL+"api/payments", Basic("a:guess")...).Want(t, 401)
	env, _ := n.command(t, n.gateway().Spec, release+"-0")
	Contains(t, Run(t, "", "env", slices.Concat([]string{"-i"}, env, []string{string(binary), "payments", "list", "--admin", g.AdminURL})...), subscriber)
}

func TestPrometheusScrapesOverTLS(t *testing.T) {
	output, err := tryRender(t, "--set", "admin.tls.existingSecret=cert,serviceMonitor.enabled=true,serviceMonitor.tlsConfig.serverName=gw")
	Must(t, err)
	Contains(t, output, "scheme: https", `tlsConfig: {"serverName":"gw"}`)
}

func TestWrongValuesForTheManagementPortAreRefused(t *testing.T) {
	for setting, want := range map[string]string{
		"admin.operators[0].name=a":                                "role",
		"admin.operators[0].name=a,admin.operators[0].role=viewer": "admin.operators: a needs exactly one",
		"admin.tls.existingSecret=c,serviceMonitor.enabled=true":   "serviceMonitor.tlsConfig",
	} {
		Contains(t, refusal(t, "--set", setting), want)
	}
}
