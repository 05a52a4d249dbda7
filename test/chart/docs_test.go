package chart

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	core "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// prelude gives the tutorial ports of its own. There is no cluster, so docker and helm only note their arguments.
const prelude = `set -e
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
export SOAP_PORT=%s ADMIN_PORT=%s OCS_PORT=%s no_proxy=127.0.0.1
docker() { echo "$@" >>docker.args; }
helm() { printf '%%s\n' "$@" >helm.args; }
`

func TestTutorialFromInitToHelm(t *testing.T) {
	home, soapPort, adminPort, ocsPort := t.TempDir(), FreePort(t), FreePort(t), FreePort(t)
	script, expected := fmt.Sprintf(prelude, soapPort, adminPort, ocsPort), []string{}
	local := strings.NewReplacer("~/", home+"/", ":7077", ":"+soapPort, ":8088", ":"+adminPort, ":3868", ":"+ocsPort)
	for _, block := range Blocks(t, "docs/tutorial.md") {
		switch {
		case block.File != "":
			script += "cat >" + block.File + " <<'END'\n" + block.Text + "END\n"
		case block.Language == "sh":
			script += local.Replace(block.Text)
		default:
			expected = append(expected, strings.Split(strings.TrimSpace(block.Text), "\n")...)
		}
	}
	Contains(t, Run(t, Root(), "bash", "-c", script), expected...)

	t.Chdir(filepath.Join(home, "payments"))
	args := strings.Split(strings.TrimSpace(ReadFile(t, "helm.args")), "\n")
	Equal(t, strings.Join(args[:4], " "), "upgrade --install gw "+chart)
	port, _ := Simulate(t, map[string]string{subscriber: "1"})
	Contains(t, ReadFile(t, "docker.args"), "--build-arg GATEWAY_IMAGE=")
	Contains(t, ReadFile(t, "Dockerfile"), "ARG GATEWAY_IMAGE")
	pod := node{manifests: render(t, append(args[4:], "--set", peerAt(port))...), project: filepath.Join(home, "payments"), claim: t.TempDir()}.start(t, 0)
	pod.Call("GetPrice", "<msisdn>"+subscriber+"</msisdn><units>7</units>").Want(t, 200, "<price>0.07</price>")
}

func TestValuesInTheDocsRender(t *testing.T) {
	rendered := 0
	for _, block := range Blocks(t, "docs/deployment.md") {
		if block.Language == "yaml" && !strings.Contains(block.Text, "kind: Pod") {
			path := filepath.Join(t.TempDir(), "values.yaml")
			Must(t, os.WriteFile(path, []byte(block.Text), 0o600))
			Contains(t, render(t, "--values", path).names(), "StatefulSet")
			rendered++
		}
	}
	Equal(t, rendered, 4)
}

func podInTheDocs(t *testing.T) (pod core.Pod) {
	for _, block := range Blocks(t, "docs/deployment.md") {
		if strings.Contains(block.Text, "kind: Pod") {
			Must(t, yaml.UnmarshalStrict([]byte(block.Text), &pod))
		}
	}
	return pod
}

func TestThePodInTheDocsMovesTheVolumeToPostgreSQL(t *testing.T) {
	port, ledger := Simulate(t, map[string]string{subscriber: "10"})
	n := node{
		manifests: render(t, "--set", onVolume), dns: simulatorAt(port), claim: t.TempDir(),
		secrets: map[string]Files{"database": {"url": StartPostgres(t).URL}},
	}
	g := n.start(t, 0)
	g.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>9.00")
	g.Kill()

	pod := podInTheDocs(t)
	Equal(t, strings.Join(refusals(t, manifests{"Pod": &pod}), ""), "")
	env, args := n.command(t, pod.Spec, pod.Name)
	Run(t, "", "env", slices.Concat(env, []string{string(binary)}, args)...)

	n.manifests = render(t, "--set", "replicaCount=2,store.url.secret=database,store.url.key=url")
	n.start(t, 1).Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>9.00")
	Equal(t, len(Ledger(t, ledger.String())), 1)
}
