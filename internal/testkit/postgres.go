package testkit

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Postgres is a PostgreSQL server on loopback, with a folder of its own. Its user is "gw", with the password "p@ss".
type Postgres struct {
	*Process
	Address, URL string
	dir, port    string
}

// postgresCommand runs as nobody where the tests run as root, which PostgreSQL refuses.
func postgresCommand(t testing.TB, program string, args ...string) *exec.Cmd {
	t.Helper()
	// Debian keeps the server's programs off the PATH.
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + program); len(found) > 0 {
		program = found[len(found)-1]
	}
	cmd := exec.Command(Need(t, program), args...)
	cmd.Dir = os.TempDir()
	cmd.Env = append(os.Environ(), "PGPASSWORD=p@ss", "LC_ALL=C")
	if os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	return cmd
}

const nobody = 65534

func runPostgresTool(t testing.TB, program string, args ...string) string {
	t.Helper()
	output, err := postgresCommand(t, program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, output)
	}
	return string(output)
}

func newPostgres(t testing.TB) *Postgres {
	t.Helper()
	dir, err := os.MkdirTemp("", "postgres") // another user cannot enter t.TempDir
	Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	if os.Geteuid() == 0 {
		Must(t, os.Chown(dir, nobody, nobody))
	}
	port := FreePort(t)
	return &Postgres{Address: "127.0.0.1:" + port, URL: "postgres://gw:p%40ss@127.0.0.1:" + port + "/postgres", dir: dir, port: port}
}

// StartPostgres makes a database and serves it. A setting is a line of postgresql.conf.
func StartPostgres(t testing.TB, settings ...string) *Postgres {
	t.Helper()
	p := newPostgres(t)
	Files{"password": "p@ss"}.Write(t, p.dir)
	runPostgresTool(t, "initdb", "--no-sync", "-U", "gw", "-A", "scram-sha-256", "--pwfile", p.dir+"/password", "-D", p.dir+"/data")
	Must(t, os.WriteFile(p.dir+"/data/postgresql.auto.conf", []byte(strings.Join(settings, "\n")+"\n"), 0o600))
	p.Restart(t)
	return p
}

// Restart runs a server that was stopped again, on the same port and folder.
func (p *Postgres) Restart(t testing.TB) {
	t.Helper()
	p.Process = Start(t, postgresCommand(t, "postgres", "-D", p.dir+"/data", "-h", "127.0.0.1", "-p", p.port, "-k", ""))
	process := p.Process
	t.Cleanup(func() { crash(t, process) })
	const ready = "database system is ready to accept"
	// Recovery from a crash under a long load takes more than the usual patience.
	recovers := p.Find(t, `(was interrupted|`+ready+`)`) != ready
	for giveUp := time.Now().Add(10 * Patience); recovers && time.Now().Before(giveUp) && !strings.Contains(p.String(), ready); {
		time.Sleep(50 * time.Millisecond)
	}
	p.Await(t, ready)
}

// Crash ends the server and its children with no checkpoint.
func (p *Postgres) Crash(t testing.TB) { crash(t, p.Process) }

func crash(t testing.TB, server *Process) {
	server.Signal(syscall.SIGQUIT)
	server.Wait(t)
}

// StallAll is Stall for the server and its children.
func (p *Postgres) StallAll(t testing.TB, pause time.Duration) {
	t.Helper()
	p.Signal(syscall.SIGSTOP)
	defer p.Signal(syscall.SIGCONT)
	for child := range strings.FieldsSeq(ReadFile(t, fmt.Sprintf("/proc/%d/task/%[1]d/children", p.PID()))) {
		pid, err := strconv.Atoi(child)
		Must(t, err)
		// The stopped server cannot reap a child, so the id stays that child's.
		Must(t, syscall.Kill(pid, syscall.SIGSTOP))
		defer func() { _ = syscall.Kill(pid, syscall.SIGCONT) }()
	}
	time.Sleep(pause)
}

// SQL runs a statement, and returns its rows.
func (p *Postgres) SQL(t testing.TB, statement string) string {
	t.Helper()
	return strings.TrimSpace(runPostgresTool(t, "psql", "-XAt", "-c", statement, p.URL))
}

// Set changes a setting of the server, and waits until new sessions have it.
func (p *Postgres) Set(t testing.TB, name, value string) {
	t.Helper()
	p.SQL(t, fmt.Sprintf("ALTER SYSTEM SET %s = '%s'", name, value))
	p.SQL(t, "SELECT pg_reload_conf()")
	Eventually(t, name+" is "+value, func() bool { return p.SQL(t, "SHOW "+name) == value })
}

// StartTool runs one of PostgreSQL's programs in the background. It connects to the server, and has a folder of its own.
func (p *Postgres) StartTool(t testing.TB, application, program string, args ...string) *Process {
	t.Helper()
	cmd := postgresCommand(t, program, append(args, "-d", p.URL+"?application_name="+application)...)
	cmd.Dir = newPostgres(t).dir
	return Start(t, cmd)
}

// AwaitReplay waits until a standby shows all that its primary has committed.
func (p *Postgres) AwaitReplay(t testing.TB, primary *Postgres) {
	t.Helper()
	end := primary.SQL(t, "SELECT pg_current_wal_flush_lsn()")
	Eventually(t, "the standby has caught up", func() bool { return p.SQL(t, "SELECT pg_last_wal_replay_lsn() >= '"+end+"'") == "t" })
}

// RestartAt is Restart on the port of another server that was stopped, as a proxy with one address would make it seem.
func (p *Postgres) RestartAt(t testing.TB, other *Postgres) {
	t.Helper()
	p.Address = other.Address
	p.URL = other.URL
	p.port = other.port
	p.Restart(t)
}

// Promote makes a standby the primary.
func (p *Postgres) Promote(t testing.TB) {
	t.Helper()
	Equal(t, p.SQL(t, "SELECT pg_promote()"), "t")
}

// StartStandby runs a standby without which the server commits nothing.
func (p *Postgres) StartStandby(t testing.TB) *Postgres {
	t.Helper()
	standby := p.StartAsyncStandby(t)
	p.Set(t, "synchronous_standby_names", "*")
	Eventually(t, "the standby is synchronous", func() bool { return p.SQL(t, "SELECT sync_state FROM pg_stat_replication") == "sync" })
	return standby
}

// StartAsyncStandby runs a standby for which the server does not wait.
func (p *Postgres) StartAsyncStandby(t testing.TB) *Postgres {
	t.Helper()
	standby := newPostgres(t)
	runPostgresTool(t, "pg_basebackup", "-R", "--no-sync", "-c", "fast", "-d", p.URL, "-D", standby.dir+"/data")
	standby.Restart(t)
	Eventually(t, "the standby follows", func() bool { return p.SQL(t, "SELECT state FROM pg_stat_replication") == "streaming" })
	return standby
}
