package chart

import (
	"slices"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const inImage = "projectInImage=true"

func TestTheStarterRunsFromItsImage(t *testing.T) {
	project := t.TempDir()
	Run(t, "", string(binary), "init", project)
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	values := inImage + "," + onVolume + "," + anonymous + ",admin.password.secret=s,admin.password.key=k," + peerAt(port)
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

// The project may name a real peer itself, so the simulator is no reason to open it.
func TestTheHookStopsAProjectWithNoUsers(t *testing.T) {
	project := t.TempDir()
	Run(t, "", string(binary), "init", project)
	output, err := node{manifests: render(t, "--set", inImage+","+onVolume), project: project}.runCheck(t)
	Equal(t, err != nil, true)
	Contains(t, output, "anonymous")
}

// There is no Docker here, so this follows the Dockerfile's ENV and RUN lines itself.
func TestTheStartersImageBuildsAndStaysClosed(t *testing.T) {
	project := t.TempDir()
	Run(t, "", string(binary), "init", project)
	var env []string
	check := func(more ...string) (string, error) {
		return Try(project, "env", slices.Concat(env, more, []string{string(binary), "check"})...)
	}
	checks := 0
	for line := range strings.Lines(ReadFile(t, project+"/Dockerfile")) {
		if variables, found := strings.CutPrefix(line, "ENV "); found {
			env = append(env, strings.Fields(variables)...)
		} else if strings.HasPrefix(line, `RUN ["/tollbridge", "check"`) {
			_, err := check()
			Must(t, err)
			checks++
		}
	}
	Equal(t, checks, 1)
	output, err := check()
	Equal(t, err != nil, true)
	Contains(t, output, "anyone who reaches 0.0.0.0:7077")
	_, err = check("SOAP_ANONYMOUS=yes")
	Must(t, err)
}

func TestExtraEnvWinsAndMayNameTheStore(t *testing.T) {
	env := variables(render(t, "--set", inImage+",replicaCount=2", "--set-json",
		`extraEnv=[{"name": "OCS_PORT", "value": "x"}, {"name": "REPLAY_STORE", "value": "postgres://db"}]`).gateway())
	Equal(t, env["OCS_HOST"]+" "+env["OCS_PORT"]+" "+env["REPLAY_STORE"], release+"-simulator x postgres://db")
}

func TestValuesThatAProjectWouldIgnoreAreRefused(t *testing.T) {
	for setting, want := range map[string]string{
		"soap.users[0].name=a":                              "soap.users has no effect",
		"soap.tls.existingSecret=cert":                      "soap.tls.existingSecret has no effect",
		"timerScripts.existingConfigMap=t":                  "timerScripts.existingConfigMap has no effect",
		"diameter.peers[0].host=a,diameter.peers[1].host=b": "takes one host and port",
		"store.acceptAsyncStandby=true":                     "store.acceptAsyncStandby has no effect",
		"diameter.grantsWithoutDebit=true":                  "diameter.grantsWithoutDebit has no effect",
	} {
		Contains(t, refusal(t, "--set", inImage+","+onVolume+","+setting), want)
	}
}
