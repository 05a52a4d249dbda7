//go:build cluster

// Package cluster tests the chart on a real Kubernetes node. The script "run" starts these tests inside that node's namespaces.
package cluster

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	"github.com/tollbridge/tollbridge/internal/tools/ocs"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	// nodeAddress exists only in the node's own network namespace.
	nodeAddress = "10.244.0.1"
	subscriber  = "15555550142"
	gateway     = "gw-tollbridge"
)

var chart = filepath.Join(Root(), "deploy/helm")

// site is a namespace, with a PostgreSQL server and an OCS that stand outside the pods.
type site struct {
	namespace string
	values    []string
	ledger    *Output
}

func newSite(t *testing.T, namespace string) *site {
	s := &site{namespace: namespace, ledger: new(Output)}
	Run(t, "", "kubectl", "create", "namespace", namespace)
	s.kubectl(t, "label", "namespace", namespace, "pod-security.kubernetes.io/enforce=restricted")
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(s.kubectl(t, "get", "pods,events"))
		}
		s.kubectl(t, "delete", "namespace", namespace, "--wait=false")
	})
	database := StartPostgres(t)
	url := strings.Replace(database.URL, database.Address, offerToPods(t, database.Address), 1)
	s.kubectl(t, "create", "secret", "generic", "site", "--from-literal", "url="+url, "--from-literal", "password=pw")
	s.values = []string{
		"store.url.secret=site,store.url.key=url,admin.password.secret=site,admin.password.key=password",
		"replicaCount=2",
		"diameter.peers[0].host=" + nodeAddress + ",diameter.peers[0].port=" + s.startOCS(t),
		"test.image=localhost/tools:1,resources.requests.cpu=50m,shutdownNoticeSeconds=5",
	}
	return s
}

func listenOnNode(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", nodeAddress+":0")
	Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// startOCS answers after a moment, so that a pod that stops always has debits in flight.
func (s *site) startOCS(t *testing.T) (port string) {
	accounts, err := ocs.NewAccounts(map[string]string{subscriber: "1000000"})
	Must(t, err)
	listener := listenOnNode(t)
	options := ocs.Options{
		Host: "ocs.example.net", Realm: "example.net", Accounts: accounts, Ledger: s.ledger,
		Late: map[string]time.Duration{"": 100 * time.Millisecond}, Logger: slog.New(slog.DiscardHandler),
	}
	go func() { _ = ocs.Serve(t.Context(), listener, options) }()
	return Port(listener)
}

// offerToPods relays a port of the node to a server on loopback.
func offerToPods(t *testing.T, server string) string {
	listener := listenOnNode(t)
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		_ = to.Close()
	}
	go func() {
		for {
			pod, err := listener.Accept()
			if err != nil {
				return
			}
			upstream, err := net.Dial("tcp", server)
			if err != nil {
				_ = pod.Close()
				continue
			}
			go pipe(pod, upstream)
			go pipe(upstream, pod)
		}
	}()
	return listener.Addr().String()
}

func (s *site) kubectl(t *testing.T, args ...string) string {
	t.Helper()
	return strings.TrimSpace(Run(t, "", "kubectl", append([]string{"--namespace", s.namespace}, args...)...))
}

func (s *site) tryHelm(args ...string) (string, error) {
	return Try("", "helm", append(args, "--namespace", s.namespace)...)
}

func (s *site) helm(t *testing.T, args ...string) string {
	t.Helper()
	output, err := s.tryHelm(args...)
	if err != nil {
		t.Fatalf("helm %q: %v\n%s", args, err, output)
	}
	return output
}

// deploying gives the arguments that install or upgrade the release "gw".
func (s *site) deploying(chart, values string, more ...string) []string {
	return append([]string{"upgrade", "--install", "gw", chart, "--wait", "--set", strings.Join(append(s.values, values), ",")}, more...)
}

func (s *site) deploy(t *testing.T, chart, values string, more ...string) {
	t.Helper()
	s.helm(t, s.deploying(chart, values, more...)...)
	s.awaitRollout(t)
}

// awaitRollout also waits for the pods that are on their way out.
func (s *site) awaitRollout(t *testing.T) {
	t.Helper()
	s.kubectl(t, "rollout", "status", "statefulset/"+gateway, "--timeout=3m")
	wanted := s.kubectl(t, "get", "statefulset", gateway, "--output=jsonpath={.spec.replicas}")
	Eventually(t, "only the wanted pods are left", func() bool { return fmt.Sprint(len(s.pods(t))) == wanted })
}

// pods lists the ids of the gateway's pods, by ordinal.
func (s *site) pods(t *testing.T) []string {
	return strings.Fields(s.kubectl(t, "get", "pods", "--selector=app.kubernetes.io/component=gateway", "--output=jsonpath={.items[*].metadata.uid}"))
}

// client calls through the Service, on a new connection each time, so that every pod gets calls.
func (s *site) client(t *testing.T) Client {
	address := s.kubectl(t, "get", "service", gateway, "--output=jsonpath={.spec.clusterIP}")
	client := NewClient(t, "http://"+address+":7077/", "")
	client.HTTP.Transport = &http.Transport{DisableKeepAlives: true}
	return client
}

func (s *site) adminURL(t *testing.T) string {
	return "http://" + s.kubectl(t, "get", "pod", gateway+"-0", "--output=jsonpath={.status.podIP}") + ":8088/"
}
