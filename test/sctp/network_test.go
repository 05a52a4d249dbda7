//go:build sctp && linux

package sctp

import (
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// The addresses of the two sides, the primary path's first.
const (
	nearHosts = "10.0.1.1,10.0.2.1"
	farHosts  = "10.0.1.2,10.0.2.2"
)

// network joins the test's own network namespace, the near side, to a far one by two paths.
type network struct {
	holder string // the id of a process that keeps the far namespace in being
}

func newNetwork(t *testing.T) network {
	holder := Start(t, exec.Command(Need(t, "unshare"), "--net", "sh", "-c", "echo ready; exec sleep 600"))
	holder.Await(t, "ready")
	n := network{holder: strconv.Itoa(holder.PID())}
	const join = "link add path%d type veth peer name path%[1]d netns %s\n"
	batch(t, exec.Command(Need(t, "ip")), fmt.Sprintf(join, 1, n.holder)+fmt.Sprintf(join, 2, n.holder)+raise(nearHosts))
	// The kernel takes its time over a namespace that has ended, and the next test needs the names.
	t.Cleanup(func() { batch(t, exec.Command("ip"), "link delete path1\nlink delete path2\n") })
	batch(t, n.command("ip"), raise(farHosts))
	return n
}

func raise(hosts string) string {
	commands := "link set lo up\n"
	for i, host := range split(hosts) {
		commands += fmt.Sprintf("address add %s/24 dev path%d\nlink set path%[2]d up\n", host, i+1)
	}
	return commands
}

// batch gives ip or tc all its commands at once, since starting a program is slow in the guest.
func batch(t *testing.T, cmd *exec.Cmd, commands string) {
	t.Helper()
	cmd.Args = append(cmd.Args, "-batch", "-")
	cmd.Stdin = strings.NewReader(commands)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s%v: %s", commands, err, output)
	}
}

// command prepares a program to run on the far side.
func (n network) command(program string, args ...string) *exec.Cmd {
	return exec.Command("nsenter", append([]string{"--net", "--target", n.holder, program}, args...)...)
}

// cutPrimary loses every packet on the first path. The interfaces stay up, so only silence tells either side.
func (n network) cutPrimary(t *testing.T) {
	t.Helper()
	const cut = "qdisc add dev path1 root netem loss 100%\n"
	batch(t, exec.Command("tc"), cut)
	batch(t, n.command("tc"), cut)
}

// counter reads one of the near side's SCTP statistics.
func counter(t *testing.T, name string) int {
	t.Helper()
	match := regexp.MustCompile(name + `\s+(\d+)`).FindStringSubmatch(ReadFile(t, "/proc/net/sctp/snmp"))
	if match == nil {
		t.Fatalf("the kernel has no counter %s", name)
	}
	value, err := strconv.Atoi(match[1])
	Must(t, err)
	return value
}

func split(hosts string) []string { return strings.Split(hosts, ",") }
