package testkit

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Redis is a redis-server on loopback, with a folder of its own.
type Redis struct {
	*Process
	Address, Port string
}

// StartRedis runs a server with these further arguments.
func StartRedis(t testing.TB, args ...string) *Redis {
	t.Helper()
	port := FreePort(t)
	args = append([]string{"--bind", "127.0.0.1", "--port", port, "--dir", t.TempDir(), "--save", ""}, args...)
	r := &Redis{Process: Start(t, exec.Command(Need(t, "redis-server"), args...)), Address: "127.0.0.1:" + port, Port: port}
	r.Await(t, "Ready to accept connections")
	return r
}

// CLI runs a command on the server.
func (r *Redis) CLI(t testing.TB, command ...string) string {
	t.Helper()
	return strings.TrimSpace(Run(t, "", Need(t, "redis-cli"), append([]string{"-p", r.Port}, command...)...))
}

// StartSentinel watches a master under the name "main".
func StartSentinel(t testing.TB, master *Redis) *Redis {
	t.Helper()
	port := FreePort(t)
	dir := Files{"sentinel.conf": fmt.Sprintf("bind 127.0.0.1\nport %s\nsentinel monitor main 127.0.0.1 %s 1\n", port, master.Port)}.Write(t, t.TempDir())
	sentinel := &Redis{Process: Start(t, exec.Command(Need(t, "redis-server"), filepath.Join(dir, "sentinel.conf"), "--sentinel")), Address: "127.0.0.1:" + port, Port: port}
	sentinel.Await(t, "+monitor")
	return sentinel
}

// StartCluster runs three masters.
func StartCluster(t testing.TB) (nodes []*Redis) {
	t.Helper()
	create := []string{"--cluster-yes", "--cluster", "create"}
	for range 3 {
		node := StartRedis(t, "--cluster-enabled", "yes", "--cluster-port", FreePort(t))
		nodes = append(nodes, node)
		create = append(create, node.Address)
	}
	Run(t, "", Need(t, "redis-cli"), create...)
	for _, node := range nodes {
		node.Await(t, "Cluster state changed: ok")
	}
	return nodes
}
