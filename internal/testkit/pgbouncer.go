package testkit

import (
	"fmt"
	"os"
	"testing"
)

// StartPgBouncer puts a pooler in transaction mode before the server, and returns its URL. It drops a client's search_path.
func (p *Postgres) StartPgBouncer(t testing.TB) string {
	t.Helper()
	// Debian keeps it off the PATH of all but root.
	program := "/usr/sbin/pgbouncer"
	if _, err := os.Stat(program); err != nil {
		program = Need(t, "pgbouncer")
	}
	pooler := newPostgres(t)
	Files{"users": `"gw" "p@ss"` + "\n", "pgbouncer.ini": fmt.Sprintf(`[databases]
postgres = host=127.0.0.1 port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = scram-sha-256
auth_file = %s/users
pool_mode = transaction
default_pool_size = 4
server_round_robin = 1
server_login_retry = 0
ignore_startup_parameters = search_path
`, p.port, pooler.port, pooler.dir)}.Write(t, pooler.dir)
	cmd := postgresCommand(t, program, pooler.dir+"/pgbouncer.ini")
	Start(t, cmd).Await(t, "process up")
	return pooler.URL
}
