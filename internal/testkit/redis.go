package testkit

import (
	"os/exec"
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
