package chart

import (
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const inImage = "projectInImage=true"

func TestTheStarterRunsFromItsImage(t *testing.T) {
	project := t.TempDir()
	Run(t, "", string(binary), "init", project)
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	values := inImage + "," + onVolume + ",admin.password.secret=s,admin.password.key=k,diameter.peers[0].host=127.0.0.1,diameter.peers[0].port=" + port
	n := node{manifests: render(t, "--set", values), secrets: map[string]Files{"s": {"k": "pw"}}, project: project, claim: t.TempDir()}
	Equal(t, n.names(), "ConfigMap-replicas PersistentVolumeClaim-store PodDisruptionBudget Service Service-pods StatefulSet")
	for range 2 {
		g := n.start(t, 0)
		g.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>9.00", release+"-0.example.net")
		g.Get(g.AdminURL+"api/payments").Want(t, 401)
		g.Get(g.AdminURL+"api/payments", Basic("a:pw")...).Want(t, 200, subscriber)
		g.Kill()
	}
	Equal(t, len(Ledger(t, ledger.String())), 1)
	Lacks(t, Run(t, project, "ls"), "data")
}

func TestOneValueIsEnoughToTryAProject(t *testing.T) {
	env := map[string]string{}
	for _, variable := range render(t, "--set", inImage+",extraEnv[0].name=OCS_PORT,extraEnv[0].value=x").gateway().Spec.Containers[0].Env {
		env[variable.Name] += variable.Value
	}
	Equal(t, env["OCS_HOST"]+" "+env["OCS_PORT"]+" "+env["REPLAY_STORE"], release+"-simulator x memory")
}

func TestValuesThatAProjectWouldIgnoreAreRefused(t *testing.T) {
	for setting, want := range map[string]string{
		"soap.users[0].name=a":                              "soap.users has no effect",
		"soap.tls.existingSecret=cert":                      "soap.tls.existingSecret has no effect",
		"timerScripts.existingConfigMap=t":                  "timerScripts.existingConfigMap has no effect",
		"diameter.peers[0].host=a,diameter.peers[1].host=b": "takes one host and port",
		"diameter.peers[0].host=a":                          "needs store.url",
		"simulator.enabled=false":                           "needs store.url",
	} {
		output, err := tryRender(t, "--set", inImage+","+setting)
		Equal(t, err != nil, true)
		Contains(t, output, want)
	}
}
