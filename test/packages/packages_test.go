//go:build packages && linux

package packages

import (
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	unit       = "/usr/lib/systemd/system/tollbridge.service"
	installed  = Binary("/usr/bin/tollbridge")
	subscriber = "15555550142"
)

// manager has a package manager's commands.
type manager struct{ format, installing, removing string }

var managers = []manager{
	{"deb", "dpkg --install", "dpkg --purge tollbridge"},
	{"rpm", "rpm --upgrade --nodeps --replacepkgs", "rpm --erase tollbridge"}, // on Debian, rpm knows of no other package
}

func (m manager) install(t *testing.T, dir string) string {
	return Run(t, "", "sh", "-c", m.installing+" "+only(t, dir+"/*."+m.format))
}

func (m manager) removeEverything(t *testing.T) {
	Run(t, "", "sh", "-c", m.removing+"; userdel tollbridge; rm -rf /etc/n2svcd /var/lib/tollbridge /var/log/tollbridge /var/spool/tollbridge")
}

func build(t *testing.T, version string, architectures ...string) string {
	dir := t.TempDir()
	Run(t, "", Root()+"/deploy/packages/build", append([]string{dir, version}, architectures...)...)
	return dir
}

func only(t *testing.T, pattern string) string {
	found, err := filepath.Glob(pattern)
	Must(t, err)
	if len(found) != 1 {
		t.Fatalf("%s matches %v", pattern, found)
	}
	return found[0]
}

func setting(t *testing.T, name string) string {
	return regexp.MustCompile(`(?m)^` + name + `=(.*)`).FindStringSubmatch(ReadFile(t, unit))[1]
}

// startUnit runs the unit's command as the unit's user, with the one variable that systemd sets and we read.
func startUnit(t *testing.T) *Instance {
	cmd := exec.Command("setpriv", append([]string{"--reuid", setting(t, "User"), "--regid", setting(t, "Group"), "--clear-groups", "--no-new-privs"},
		strings.Fields(setting(t, "ExecStart"))...)...)
	cmd.Dir, cmd.Env = setting(t, "WorkingDirectory"), []string{"STATE_DIRECTORY=/var/lib/" + setting(t, "StateDirectory")}
	g := &Instance{Process: Start(t, cmd), Client: NewClient(t, "http://127.0.0.1:7077/", "http://127.0.0.1:8088/")}
	g.AwaitReady(t)
	Equal(t, Run(t, "", "stat", "-c", "%U", "/proc/"+strconv.Itoa(g.PID())), "tollbridge\n")
	return g
}

func stopUnit(t *testing.T, g *Instance) {
	g.Signal(syscall.SIGTERM)
	Equal(t, g.Wait(t), 0)
	Lacks(t, g.String(), "WARN", "ERROR")
}

func TestEachPackageInstallsServesUpgradesAndKeepsRecords(t *testing.T) {
	first, second := build(t, "0.4.0+1", runtime.GOARCH), build(t, "0.4.0+2", runtime.GOARCH)
	for _, manager := range managers {
		t.Run(manager.format, func(t *testing.T) {
			defer manager.removeEverything(t)
			manager.install(t, first)
			Equal(t, Run(t, "", "systemd-analyze", "verify", unit), "")
			Run(t, "", "systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
			Contains(t, Run(t, "/", string(installed), "check"), "n2svcd.xml: ok")
			Equal(t, Run(t, "", "stat", "-c", "%U %a", "/etc/n2svcd/environment", "/var/lib/tollbridge"), "root 600\ntollbridge 750\n")

			ocs, _ := installed.Simulate(t, "3868")
			g := startUnit(t)
			g.Call("ChargeAmount", Payment(subscriber, "2.50", "r")).Want(t, 200, "<balance>97.50")
			g.Get(g.URL+"?wsdl").Want(t, 200, `name="RefundAmount"`)
			wantOnlyRootInTheConsole(t, g)
			rotate(t, g)
			stopUnit(t, g)

			edited := strings.Replace(ReadFile(t, "/etc/n2svcd/n2svcd.xml"), "urn:example:charging", "urn:edited", 1)
			Files{"n2svcd.xml": edited}.Write(t, "/etc/n2svcd")
			Must(t, os.Remove("/etc/n2svcd/scripts/RefundAmount.lua"))
			manager.install(t, second)
			Contains(t, Run(t, "", string(installed), "version"), "0.4.0+2")
			g = startUnit(t)
			Lacks(t, g.Get(g.URL+"?wsdl").Want(t, 200, "urn:edited").Body, `name="RefundAmount"`)
			g.Call("ChargeAmount", Payment(subscriber, "2.50", "r")).Want(t, 200, "<balance>97.50")
			Equal(t, strings.Count(ocs.String(), `"debit"`), 2)
			stopUnit(t, g)

			// The starter's own n2svcd.xml finds the same store.
			project := t.TempDir()
			Run(t, "", string(installed), "init", project)
			Run(t, project, "cp", "-R", "n2svcd.xml", "scripts", "lib", "/etc/n2svcd")
			g = startUnit(t)
			g.Call("ChargeAmount", Payment(subscriber, "2.50", "r")).Want(t, 200, "<balance>97.50")
			Equal(t, strings.Count(ocs.String(), `"debit"`), 2)
			stopUnit(t, g)
			Contains(t, ReadFile(t, "/usr/share/tollbridge/alerts.yaml"), "TollbridgeStoreDown")

			Run(t, "", "sh", "-c", manager.removing)
			Lacks(t, Run(t, "", "ls", "/usr/bin", filepath.Dir(unit)), "tollbridge")
			Run(t, "", "ls", "/var/lib/tollbridge/tollbridge.db", "/var/log/tollbridge/records.jsonl", "/var/spool/tollbridge", "/etc/n2svcd/scripts/ChargeAmount.lua")
		})
	}
}

// wantOnlyRootInTheConsole runs a command as sudo would, with none of the unit's variables.
func wantOnlyRootInTheConsole(t *testing.T, g *Instance) {
	g.Get(g.AdminURL+"api/outcomes").Want(t, 401)
	list := []string{"env", "--ignore-environment", "USER=root", string(installed), "outcomes", "list"}
	Run(t, "/", list[0], list[1:]...)
	output, err := Try("/", "setpriv", append([]string{"--reuid", "nobody", "--regid", "nogroup", "--clear-groups"}, list...)...)
	Equal(t, err != nil, true)
	Contains(t, output, "password")
}

// rotate runs logrotate with a systemctl that only passes its signal on.
func rotate(t *testing.T, g *Instance) {
	bin := Files{"systemctl": "#!/bin/sh\n[ \"$*\" = 'kill --signal=HUP tollbridge.service' ] && kill -HUP " + strconv.Itoa(g.PID())}.Write(t, t.TempDir())
	Must(t, os.Chmod(bin+"/systemctl", 0o755))
	Run(t, "", "env", "PATH="+bin+":"+os.Getenv("PATH"), "logrotate", "--force", "--state", bin+"/state", "/etc/logrotate.d/tollbridge")
	Eventually(t, "both files are open anew", func() bool {
		_, err := Try("/var/log/tollbridge", "ls", "records.jsonl", "access.log")
		return err == nil
	})
	g.Call("ChargeAmount", Payment(subscriber, "1", "after")).Want(t, 200)
	Contains(t, ReadFile(t, only(t, "/var/log/tollbridge/records.jsonl-*")), `"reference":"r"`)
	Contains(t, ReadFile(t, "/var/log/tollbridge/records.jsonl"), `"reference":"after"`)
}

func TestEachFileHasItsArchitectureAndItsChecksum(t *testing.T) {
	dist := build(t, "0.4.0+1", "amd64", "arm64")
	Equal(t, strings.Count(Run(t, dist, "sha256sum", "--check", "SHA256SUMS"), ": OK"), 6)
	for machine, names := range map[elf.Machine][2]string{elf.EM_X86_64: {"amd64", "x86_64"}, elf.EM_AARCH64: {"arm64", "aarch64"}} {
		deb, rpm := only(t, dist+"/*"+names[0]+".deb"), only(t, dist+"/*"+names[1]+".rpm")
		Equal(t, Run(t, "", "dpkg-deb", "--field", deb, "Architecture"), names[0]+"\n")
		for _, unpack := range []string{
			"tar -xf " + only(t, dist+"/*"+names[0]+".tar.gz") + " --strip-components=1", "dpkg-deb --extract " + deb + " .", "rpm2archive - <" + rpm + " | tar -xz",
		} {
			dir := t.TempDir()
			Run(t, dir, "sh", "-c", unpack+" && ls etc/n2svcd/n2svcd.xml ."+unit)
			program, err := elf.Open(dir + string(installed))
			Must(t, err)
			Equal(t, program.Machine, machine)
			Must(t, program.Close())
		}
	}
}
