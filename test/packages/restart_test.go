//go:build packages && linux

package packages

import (
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

const systemdFolder = "/run/systemd/system"

// standIns replace systemd's programs. One notes what it is asked, and the other runs its command as its flags say.
var standIns = Files{
	"systemctl": `#!/bin/sh
echo "$*" >>/run/systemd/system/asked
[ "$1" != show ] || cat /run/systemd/system/pid
`,
	"systemd-run": `#!/bin/sh
set -a
while case $1 in
    --uid=*) user=${1#*=} ;;
    --setenv=*) export "${1#*=}" ;;
    --property=EnvironmentFile=-*) . "${1#*=-}" ;;
    --*) ;;
    *) false ;;
esac; do shift; done
exec setpriv --reuid "$user" --regid "$user" --clear-groups "$@"
`,
}

func pretendSystemd(t *testing.T) {
	Must(t, os.MkdirAll(systemdFolder, 0o755))
	t.Cleanup(func() { Must(t, os.RemoveAll(systemdFolder)) })
	dir := standIns.Write(t, t.TempDir())
	for name := range standIns {
		Must(t, os.Chmod(filepath.Join(dir, name), 0o755))
		Must(t, syscall.Mount(filepath.Join(dir, name), "/usr/bin/"+name, "", syscall.MS_BIND, ""))
		t.Cleanup(func() { Must(t, syscall.Unmount("/usr/bin/"+name, 0)) })
	}
}

func TestAnUpgradeRestartsTheGatewayOnlyWhenThatIsSafe(t *testing.T) {
	older, current := build(t, "0.3.0+1", runtime.GOARCH), build(t, "0.4.0+1", runtime.GOARCH)
	pretendSystemd(t)
	for _, manager := range managers {
		t.Run(manager.format, func(t *testing.T) {
			defer manager.removeEverything(t)
			upgrade := func(running *Process, variables string, restarts bool) string {
				Files{"pid": strconv.Itoa(running.PID()), "asked": ""}.Write(t, systemdFolder)
				Must(t, os.WriteFile("/etc/n2svcd/environment", []byte(variables), 0o600))
				output := manager.install(t, current)
				Equal(t, strings.Contains(ReadFile(t, systemdFolder+"/asked"), "try-restart"), restarts)
				Equal(t, strings.Contains(output, "NOT restarted"), !restarts)
				return output
			}
			manager.install(t, older)
			installed.Simulate(t, "3868")
			g := startUnit(t)
			Contains(t, upgrade(g.Process, "", false), "Stop every gateway that shares the store")
			stopUnit(t, g)

			g = startUnit(t)
			Contains(t, upgrade(g.Process, "HISTORY_DAYS=0", false), "history_days")
			Contains(t, upgrade(g.Process, "REPLAY_STORE=redis://127.0.0.1:1", false), "tollbridge store copy")
			Contains(t, upgrade(g.Process, "SOAP_HOST=0.0.0.0", false), "anonymous")
			upgrade(g.Process, "SOAP_HOST=0.0.0.0\nSOAP_ANONYMOUS=yes", true)
			stopUnit(t, g)
		})
	}
}
