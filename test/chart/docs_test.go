package chart

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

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
	peer := "diameter.peers[0].host=127.0.0.1,diameter.peers[0].port=" + port
	pod := node{manifests: render(t, append(args[4:], "--set", peer)...), project: filepath.Join(home, "payments"), claim: t.TempDir()}.start(t, 0)
	pod.Call("GetPrice", "<msisdn>"+subscriber+"</msisdn><units>7</units>").Want(t, 200, "<price>0.07</price>")
}

func TestValuesInTheDocsRender(t *testing.T) {
	rendered := 0
	for _, block := range Blocks(t, "docs/deployment.md") {
		if block.Language == "yaml" {
			path := filepath.Join(t.TempDir(), "values.yaml")
			Must(t, os.WriteFile(path, []byte(block.Text), 0o600))
			Contains(t, render(t, "--values", path).names(), "StatefulSet")
			rendered++
		}
	}
	Equal(t, rendered, 4)
}
