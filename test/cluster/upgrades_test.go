//go:build cluster

package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const (
	newImage = "image.repository=localhost/tollbridge,image.tag=new"
	// newValues lets the load call with no user.
	newValues     = newImage + ",soap.anonymous=true"
	releasedImage = "image.repository=localhost/tollbridge,image.tag=released"
)

func projectImage(version int) string {
	return fmt.Sprintf("projectInImage=true,soap.anonymous=true,image.repository=localhost/payments,image.tag=%d", version)
}

func TestAProjectImage(t *testing.T) {
	s := newSite(t, "project")
	deploy := func(version int, values string) {
		s.deploy(t, chart, projectImage(version)+values, "--set-string", fmt.Sprint("image.tag=", version))
	}
	deploy(1, "")
	Contains(t, s.helm(t, "test", "gw", "--logs"), "Succeeded")
	l := s.startLoad(t)
	l.client.Call("Edition", "").Want(t, 200, ">first<", "Product 80000", "Café")

	l.unnoticed(t, "a rolling upgrade", func() { deploy(2, "") })
	l.client.Call("Edition", "").Want(t, 200, ">second<")
	l.unnoticed(t, "its rollback", func() {
		s.helm(t, "rollback", "gw", "--wait")
		s.awaitRollout(t)
	})
	l.client.Call("Edition", "").Want(t, 200, ">first<")

	first := s.pods(t)[0]
	l.unnoticed(t, "scaling from 2 to 4", func() { deploy(1, ",replicaCount=4") })
	four := fmt.Sprint(s.pods(t))
	l.unnoticed(t, "autoscaling turned on", func() { deploy(1, ",autoscaling.enabled=true") })
	Equal(t, fmt.Sprint(s.pods(t)), four)
	l.unnoticed(t, "scaling from 4 to 2", func() { deploy(1, ",replicaCount=2") })
	l.measure(t, "a killed pod", func() { s.kill(t, gateway+"-1") })
	l.unnoticed(t, "scaling from 2 to 1", func() { deploy(1, ",replicaCount=1") })
	Equal(t, fmt.Sprint(s.pods(t)), "["+first+"]")
	l.reconcile(t)

	s.helm(t, "uninstall", "gw", "--wait")
	Eventually(t, "nothing of the release is left", func() bool {
		return s.kubectl(t, "get", "all,configmaps", "--selector=app.kubernetes.io/instance=gw", "--output=name") == ""
	})
}

// kill ends a pod's process with no warning, and waits until it serves again.
func (s *site) kill(t *testing.T, pod string) {
	container := s.kubectl(t, "get", "pod", pod, "--output=jsonpath={.status.containerStatuses[0].containerID}")
	tasks := Run(t, "", "ctr", "--namespace", "k8s.io", "tasks", "list")
	found := regexp.MustCompile(strings.TrimPrefix(container, "containerd://") + `\s+(\d+)`).FindStringSubmatch(tasks)
	pid, err := strconv.Atoi(found[1])
	Must(t, err)
	Must(t, syscall.Kill(pid, syscall.SIGKILL))
	s.kubectl(t, "wait", "pod/"+pod, "--for=jsonpath={.status.containerStatuses[0].restartCount}=1", "--timeout=2m")
	s.kubectl(t, "wait", "pod/"+pod, "--for=condition=Ready", "--timeout=2m")
	// The killed calls hold their keys until their leases end.
	time.Sleep(20 * time.Second)
}

// inline gives the example's ChargeAmount and its library as values, with a function of the library under another name.
func inline(t *testing.T, function string, broken string) []string {
	example := Example(t)
	rename := strings.NewReplacer("charging.order", "charging."+function)
	files := Files{"script": rename.Replace(example["scripts/ChargeAmount.lua"]), "library": rename.Replace(example["lib/charging.lua"])}
	Contains(t, files["library"], "."+function)
	if broken != "" {
		files[broken] += "\nend end"
	}
	dir := files.Write(t, t.TempDir())
	return []string{
		"--set-file", `scripts.files.ChargeAmount\.lua=` + filepath.Join(dir, "script"),
		"--set-file", `libraries.files.charging\.lua=` + filepath.Join(dir, "library"),
	}
}

func TestInlineFilesFromTheReleasedChart(t *testing.T) {
	s := newSite(t, "inline")
	s.deploy(t, os.Getenv("RELEASED_CHART"), releasedImage)
	l := s.startLoad(t)
	l.unnoticed(t, "an upgrade over released pods", func() {
		output, err := s.tryHelm(s.deploying(chart, newValues)...)
		Equal(t, err != nil, true)
		Contains(t, output, "--set stopped=true")
	})
	l.measure(t, "a stop, and the upgrade", func() {
		s.deploy(t, chart, newValues+",stopped=true", inline(t, "order", "")...)
		s.deploy(t, chart, newValues, inline(t, "order", "")...)
	})

	files := func() string { return s.kubectl(t, "get", "configmaps", "--output=jsonpath={.items[*].data}") }
	before, pods := files(), fmt.Sprint(s.pods(t))
	for broken, file := range map[string]string{"library": "charging.lua", "script": "ChargeAmount.lua"} {
		l.unnoticed(t, "an upgrade with a broken "+broken, func() {
			output, err := s.tryHelm(s.deploying(chart, newValues, inline(t, "make_order", broken)...)...)
			Equal(t, err != nil, true)
			Contains(t, output, file+":", "syntax error")
		})
		Equal(t, files() == before, true)
	}

	l.unnoticed(t, "a function renamed in both files", func() {
		s.deploy(t, chart, newValues, inline(t, "make_order", "")...)
		s.awaitInEachLog(t, "lua file loaded")
	})
	Equal(t, fmt.Sprint(s.pods(t)), pods)
	Contains(t, s.helm(t, "test", "gw"), "Succeeded")

	l.unnoticed(t, "a ConfigMap broken by hand", func() {
		s.kubectl(t, "patch", "configmap", gateway+"-libraries", "--field-manager=helm", "--patch", `{"data": {"charging.lua": "return ("}}`)
		s.awaitInEachLog(t, "lua file refused")
		output, err := s.tryHelm("test", "gw")
		Equal(t, err != nil, true)
		Contains(t, output, "has refused a Lua file")
	})
	l.reconcile(t)
}

// awaitInEachLog touches the pods, which makes the kubelet update their volumes sooner than in a minute.
func (s *site) awaitInEachLog(t *testing.T, text string) {
	for _, pod := range []string{gateway + "-0", gateway + "-1"} {
		Eventually(t, pod+" logs "+text, func() bool {
			s.kubectl(t, "annotate", "pod", pod, "--overwrite", fmt.Sprint("touched=", time.Now().UnixNano()))
			time.Sleep(time.Second)
			return strings.Contains(s.kubectl(t, "logs", pod), text)
		})
	}
}

func TestDefaultValuesAndAwkwardNames(t *testing.T) {
	s := newSite(t, "names")
	values := newImage + ",test.image=localhost/tools:1,resources.requests.cpu=50m"
	long := strings.Repeat("a", 50)
	releases := []string{"gw.eu", long + "-1", long + "-2"}
	for _, name := range releases {
		s.helm(t, "install", name, chart, "--set", values)
	}
	names := func() string { return s.kubectl(t, "get", "statefulsets", "--output=name") }
	before := names()
	Equal(t, len(strings.Fields(before)), len(releases))
	for _, name := range releases {
		s.helm(t, "upgrade", name, chart, "--reuse-values", "--wait")
		Contains(t, s.helm(t, "test", name), "<balance>99.99</balance>")
	}
	Equal(t, names(), before)
}
