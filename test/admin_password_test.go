package test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/fixture"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// stranger is another user of the machine, who cannot read the gateway's files.
func stranger(c Client) Client {
	c.PasswordFile = ""
	return c
}

func TestTheStartersConsoleNeedsThePasswordThatItMade(t *testing.T) {
	dir := Starter(t, nil)
	Tollbridge(t, dir, 0, "check")
	Tollbridge(t, dir, 0, "test")
	_, err := os.Stat(filepath.Join(dir, "data"))
	Equal(t, os.IsNotExist(err), true)

	g := serveProject(t, dir)
	Equal(t, g.PasswordFile, filepath.Join(dir, "data/admin.password"))
	Contains(t, ReadFile(t, filepath.Join(dir, ".gitignore")), "/data/\n")
	Contains(t, ReadFile(t, filepath.Join(dir, ".dockerignore")), "data\n")
	password := strings.TrimSpace(ReadFile(t, g.PasswordFile))
	g.Call("ChargeAmount", Payment(Subscriber, "1.50", "order-1")).Want(t, 200)
	other := stranger(g.Client)
	for _, path := range []string{"", "payments", "api/payments", "api/outcomes", "debug/pprof/heap"} {
		Lacks(t, other.Get(g.AdminURL+path).Want(t, 401, "admin.password").Body, Subscriber)
	}
	other.Settle("any", `{"carried_out": false}`).Want(t, 401)
	other.Get(g.AdminURL+"api/payments", Basic("anna:guess")...).Want(t, 401)
	other.Get(g.AdminURL+"api/payments", Basic("anna:"+password)...).Want(t, 200, Subscriber)
	other.Get(g.AdminURL+"metrics").Want(t, 200)
	Lacks(t, g.String(), password)

	g.Kill()
	other = stranger(serveProject(t, dir).Client)
	other.Get(other.AdminURL+"api/payments", Basic("anna:"+password)...).Want(t, 200, Subscriber)
}

func TestCommandsFindTheGeneratedPassword(t *testing.T) {
	dir := Starter(t, nil)
	g := serveProject(t, dir)
	list := func(in string, status int, command string, flags ...string) string {
		return Tollbridge(t, in, status, append([]string{command, "list", "--admin", g.AdminURL}, flags...)...)
	}
	for _, command := range []string{"outcomes", "payments", "timers"} {
		list(dir, 0, command)
	}
	elsewhere := t.TempDir()
	Contains(t, list(elsewhere, 1, "payments"), "admin.password", "--password-file")
	list(elsewhere, 0, "payments", "--password-file", g.PasswordFile)
	Contains(t, list(elsewhere, 1, "payments", "--password-file", "absent"), "--password-file: open absent")

	Files{"data/admin.password": "of another gateway"}.Write(t, elsewhere)
	Must(t, os.Chmod(filepath.Join(elsewhere, "data/admin.password"), 0o600))
	Contains(t, list(elsewhere, 1, "payments"), "the password in data/admin.password was refused")
	t.Setenv("STATE_DIRECTORY", filepath.Dir(g.PasswordFile))
	list(elsewhere, 0, "payments")
}

func TestWithoutAGoodPasswordFileTheConsoleIsClosedAndCallsRun(t *testing.T) {
	for name, c := range map[string]struct {
		file, content string
		mode          os.FileMode
		cause         string
	}{
		"cannot be written": {"data", "a file in the folder's place", 0o600, "not a directory"},
		"empty":             {"data/admin.password", "", 0o600, "is empty"},
		"world-readable":    {"data/admin.password", "known", 0o644, "open to every user"},
	} {
		t.Run(name, func(t *testing.T) {
			path := Setup{Files: Files{"scripts/Ping.lua": Script(`return { pong = "yes" }`), c.file: c.content}}.Write(t)
			Must(t, os.Chmod(filepath.Join(filepath.Dir(path), c.file), c.mode))
			g := Program.Start(t, nil, "--config", path)
			g.AwaitReady(t)
			g.Call("Ping", "").Want(t, 200, "yes")
			g.Get(g.AdminURL).Want(t, 403, "The console is closed")
			g.Get(g.AdminURL, Basic("anna:"+c.content)...).Want(t, 403, "The console is closed")
			Contains(t, g.String(), "the console is closed", "data/admin.password", c.cause)
		})
	}
}

func TestAConfiguredPasswordOrOperatorTakesThePlaceOfTheGeneratedOne(t *testing.T) {
	configured := Setup{Manage: Params{"admin_password": "secret"}}.Start(t)
	_, err := os.Stat(filepath.Join(configured.Dir, "data"))
	Equal(t, os.IsNotExist(err), true)

	path := Setup{}.Write(t)
	g := Program.Start(t, nil, "--config", path)
	g.Get(g.AdminURL).Want(t, 200)
	const manage = `module="ManageApp">`
	ReplaceIn(t, path, manage, manage+`<config><operators><operator name="anna" role="viewer" password="hers"/></operators></config>`)
	g.Signal(syscall.SIGHUP)
	g.Find(t, "(reloaded)")
	g.Get(g.AdminURL).Want(t, 401)
	g.Get(g.AdminURL, Basic("anna:hers")...).Want(t, 200)
}

func TestOnlyTheDemoHasAnOpenConsole(t *testing.T) {
	dir := t.TempDir()
	demo := Program.StartIn(t, dir, nil, "demo", "--port", "0", "--admin-port", "0")
	stranger(demo.Client).Get(demo.AdminURL).Want(t, 200)
	files, err := os.ReadDir(dir)
	Must(t, err)
	Equal(t, len(files), 0)
}
