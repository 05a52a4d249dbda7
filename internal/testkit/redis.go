package testkit

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Redis is a redis-server on loopback, with a folder of its own.
type Redis struct {
	*Process
	Address, Port string
	args          []string
}

// StartRedis runs a server with these further arguments.
func StartRedis(t testing.TB, args ...string) *Redis {
	t.Helper()
	port := FreePort(t)
	r := &Redis{Address: "127.0.0.1:" + port, Port: port}
	r.args = append([]string{"--bind", "127.0.0.1", "--port", port, "--dir", t.TempDir(), "--save", ""}, args...)
	r.Restart(t)
	return r
}

// Restart runs a server that was killed again, on the same port and folder.
func (r *Redis) Restart(t testing.TB) {
	t.Helper()
	r.Process = Start(t, exec.Command(Need(t, "redis-server"), r.args...))
	r.Await(t, "Ready to accept connections")
}

// CLI runs a command on the server.
func (r *Redis) CLI(t testing.TB, command ...string) string {
	t.Helper()
	return strings.TrimSpace(Run(t, "", Need(t, "redis-cli"), append([]string{"-p", r.Port}, command...)...))
}

// StartSentinel watches a master under the name "main". more is added to its configuration.
func StartSentinel(t testing.TB, master *Redis, more string) *Redis {
	t.Helper()
	port := FreePort(t)
	dir := Files{"sentinel.conf": fmt.Sprintf("bind 127.0.0.1\nport %s\nsentinel monitor main 127.0.0.1 %s 1\n%s\n", port, master.Port, more)}.Write(t, t.TempDir())
	sentinel := &Redis{Process: Start(t, exec.Command(Need(t, "redis-server"), filepath.Join(dir, "sentinel.conf"), "--sentinel")), Address: "127.0.0.1:" + port, Port: port}
	sentinel.Await(t, "+monitor")
	return sentinel
}

// StartCluster runs three masters, which come first in the result, with this many replicas each.
func StartCluster(t testing.TB, replicas int, args ...string) (nodes []*Redis) {
	t.Helper()
	create := []string{"--cluster-yes", "--cluster-replicas", strconv.Itoa(replicas), "--cluster", "create"}
	for range 3 * (1 + replicas) {
		node := StartRedis(t, append([]string{"--cluster-enabled", "yes", "--cluster-port", FreePort(t), "--repl-diskless-sync-delay", "0"}, args...)...)
		nodes = append(nodes, node)
		create = append(create, node.Address)
	}
	Run(t, "", Need(t, "redis-cli"), create...)
	for i, node := range nodes {
		node.Await(t, "Cluster state changed: ok")
		if i >= 3 {
			node.Await(t, "sync: Finished with success")
		}
	}
	return nodes
}
