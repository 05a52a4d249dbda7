package chart

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

func servicePorts(service *core.Service) (ports string) {
	for _, port := range service.Spec.Ports {
		if port.Name != "admin" {
			ports += fmt.Sprintf("%s/%d ", port.Protocol, port.Port)
		}
	}
	return ports
}

func TestAPeerCanReachEachPodBeforeItIsReady(t *testing.T) {
	m := render(t, "-f", "testdata/carrier.yaml")
	Lacks(t, m.names(), "simulator", "diameter-2")
	for _, suffix := range []string{"-pods", "-diameter-0", "-diameter-1"} {
		service := m["Service/"+release+suffix].(*core.Service)
		Equal(t, servicePorts(service), "TCP/3868 SCTP/3869 ")
		Equal(t, service.Spec.PublishNotReadyAddresses, true)
	}
	second := m["Service/"+release+"-diameter-1"].(*core.Service).Spec
	Equal(t, second.Selector["statefulset.kubernetes.io/pod-name"], release+"-1")
	Equal(t, second.ExternalTrafficPolicy, core.ServiceExternalTrafficPolicyLocal)
	Equal(t, m.gateway().Spec.Containers[0].Ports[1], core.ContainerPort{Name: "sctp-3869", ContainerPort: 3869, Protocol: core.ProtocolSCTP})

	rule := m["NetworkPolicy/"+release].(*networking.NetworkPolicy).Spec.Ingress[3]
	Equal(t, fmt.Sprintln(*rule.Ports[0].Protocol, rule.Ports[0].Port, rule.From[0].IPBlock.CIDR), "SCTP 3869 192.0.2.0/24\n")

	Contains(t, render(t, "-f", "testdata/carrier.yaml", "--set", "autoscaling.enabled=true").names(), "Service-diameter-5")
}

func TestLinkValuesReachTheConfiguration(t *testing.T) {
	settings := parseConfiguration(t, render(t, "-f", "testdata/carrier.yaml"))
	ocs, hss := settings.Diameter[0], settings.Diameter[1]
	Equal(t, fmt.Sprintln(ocs.Listen.Address, ocs.Peer.Callers, ocs.Peer.Endpoints), ":3868 [{*.example.net  [127.0.0.1/32 192.0.2.0/24] 0}] []\n")
	Equal(t, fmt.Sprintln(hss.Listen.Address, hss.Peer.Endpoints), "sctp://:3869 [{sctp://192.0.2.1,198.51.100.1:3868 1} {hss2.example.net:3868 2}]\n")
	Equal(t, fmt.Sprint(hss.Peer.Callers), "[{hss1.example.net core.example.net [] 1}]")
}

func TestAPodThatOnlyListensServesACharge(t *testing.T) {
	port := FreePort(t)
	Start(t, exec.Command(string(binary), "simulate", "--connect", "127.0.0.1:"+port))
	m := render(t, "--set", onVolume+","+anonymous+",diameter.parameters.local_hosts=127.0.0.1",
		"--set-json", `diameter.listen={"enabled": true, "port": `+port+`, "peers": [{"originHost": "ocs.example.net"}]}`)
	pod := node{manifests: m, dns: strings.NewReplacer(), claim: t.TempDir()}.start(t, 0)
	pod.Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>99.00")
}

func TestOwnConfigurationGetsThePortsWithoutAListOfPeers(t *testing.T) {
	m := render(t, "--set", onVolume+",config.existingConfigMap=own,diameter.listen.enabled=true,diameter.transport=sctp")
	Equal(t, servicePorts(m["Service/"+release+"-pods"].(*core.Service)), "SCTP/3868 ")
}

func TestWrongLinkValuesAreRefused(t *testing.T) {
	const listens = "diameter.listen.enabled=true,diameter.listen.peers[0].originHost=a,diameter.listen.peers[0].addresses=any,"
	for setting, want := range map[string]string{
		"diameter.transport=udp":                                                              "transport",
		"diameter.peers[0].host=a,diameter.peers[0].hosts={a,b}":                              "peers",
		"diameter.listen.enabled=true":                                                        "needs listen.peers",
		"diameter.listen.enabled=true,diameter.listen.peers[0].originHost=a":                  "anyone could connect as a",
		"diameter.listen.peers[0].originHost=a*":                                              "originHost",
		"diameter.routes.hss.listen.port=1":                                                   "route hss needs peers, or listen.enabled",
		"podServices.enabled=true":                                                            "needs a route with listen.enabled",
		listens + "diameter.tls.enabled=true":                                                 "needs tls.caSecret and tls.clientSecret",
		listens + "diameter.listen.port=8088":                                                 "which admin.port has",
		listens + strings.ReplaceAll(listens, "diameter.", "diameter.routes.hss."):            "which route default has",
		"diameter.tls.enabled=true,diameter.peers[0].host=a,diameter.peers[0].transport=sctp": "TLS over SCTP",
	} {
		Contains(t, refusal(t, "--set", onVolume+","+anonymous, "--set", setting), want)
	}
}
