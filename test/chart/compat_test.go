//go:build compat

package chart

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"

	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

// fixedFields spells what the API server refuses to change in an object.
func fixedFields(t *testing.T, object meta.Object) string {
	var fixed any
	switch o := object.(type) {
	case *apps.StatefulSet:
		fixed = apps.StatefulSetSpec{
			Selector: o.Spec.Selector, ServiceName: o.Spec.ServiceName,
			VolumeClaimTemplates: o.Spec.VolumeClaimTemplates, PodManagementPolicy: o.Spec.PodManagementPolicy,
		}
	case *apps.Deployment:
		fixed = o.Spec.Selector
	case *core.Service:
		fixed = core.ServiceSpec{ClusterIP: o.Spec.ClusterIP, ClusterIPs: o.Spec.ClusterIPs, LoadBalancerClass: o.Spec.LoadBalancerClass}
	case *core.PersistentVolumeClaim:
		fixed = o.Spec
	case *core.ConfigMap:
		fixed = o.Immutable
	}
	encoded, err := json.Marshal(fixed)
	Must(t, err)
	return string(encoded)
}

// breaks lists what today's chart refuses in released values, with the values that the changelog says to add.
var breaks = map[string]string{
	"store.historyDays cannot be 0":            "store.historyDays=90",
	"replay.redisURL is not supported":         "replay.redisURL=null," + storeURL,
	"Several pods cannot share SQLite":         storeURL,
	"needs a store that outlives the pod":      storeURL + ",replicaCount=2",
	"or set soap.anonymous=true":               anonymous,
	"anyone could connect as hss1.example.net": "diameter.routes.hss.listen.peers[0].addresses=any",
}

// withSteps adds the step of each break that the values meet. Any other refusal fails the test.
func withSteps(t *testing.T, chart string, args ...string) []string {
	t.Helper()
	for range breaks {
		output, err := template(t, chart, args...)
		if err == nil {
			break
		}
		for refusal, step := range breaks {
			if strings.Contains(output, refusal) {
				args = append(slices.Clip(args), "--set", step)
			}
		}
	}
	return args
}

// releasedValues gives the flags for each of the release's sets of values, and for its defaults with each kind of store.
func releasedValues(t *testing.T, old Release) (all [][]string) {
	files, err := filepath.Glob(filepath.Join(old.Dir, "test/chart/testdata/*.yaml"))
	Must(t, err)
	defaults := filepath.Join(old.Dir, "deploy/helm/values.yaml")
	for _, file := range append(files, defaults) {
		if filepath.Base(file) != "alerts.yaml" {
			all = append(all, []string{"-f", file})
		}
	}
	all = append(all, []string{"--set", realPeer + ",replay.redisURL.secret=redis,replay.redisURL.key=url"})
	if strings.Contains(ReadFile(t, defaults), "\nstore:") {
		all = append(all, []string{"--set", realPeer + "," + storeURL}, []string{"--set", realPeer + ",replicaCount=1," + onVolume})
	}
	return all
}

func TestReleasedValuesUpgrade(t *testing.T) {
	EachRelease(t, func(t *testing.T, old Release) {
		oldChart := filepath.Join(old.Dir, "deploy/helm")
		for _, values := range releasedValues(t, old) {
			then := renderChart(t, oldChart, values...)
			wantUpgrade(t, values, then, renderChart(t, chart, withSteps(t, chart, values...)...))
		}
	})
}

func TestReusedDefaultsOfAReleaseAreRefused(t *testing.T) {
	EachRelease(t, func(t *testing.T, old Release) {
		// "helm upgrade --reuse-values" gives the templates none of today's defaults.
		reusing := t.TempDir()
		Run(t, "", "cp", "-R", chart+"/.", reusing)
		Files{"values.yaml": ReadFile(t, old.Dir+"/deploy/helm/values.yaml")}.Write(t, reusing)
		output, _ := template(t, reusing, "--set", "stopped=true")
		Contains(t, output, "Use --reset-then-reuse-values")
	})
}

func wantUpgrade(t *testing.T, values []string, then, now manifests) {
	for name, object := range then {
		switch {
		case isHook(object): // Helm makes these anew each time
		case now[name] == nil:
			t.Errorf("%s: %s is gone", values, name)
		case fixedFields(t, object) != fixedFields(t, now[name]):
			t.Errorf("%s: %s cannot be upgraded\nfrom %s\nto   %s", values, name, fixedFields(t, object), fixedFields(t, now[name]))
		}
	}
}

func TestReleasedValuesThatAreSafeNeedNoStep(t *testing.T) {
	EachRelease(t, func(t *testing.T, old Release) {
		production := filepath.Join(old.Dir, "test/chart/testdata/production.yaml")
		for _, store := range []string{storeURL + ",replicaCount=2", onVolume + ",replicaCount=1"} {
			Lacks(t, render(t, "-f", production, "--set", store).configuration(), "anonymous")
		}
	})
}

func TestReleasedPodsMustStopFirst(t *testing.T) {
	EachRelease(t, func(t *testing.T, old Release) {
		running := cluster{pods: []*core.PodTemplateSpec{renderChart(t, filepath.Join(old.Dir, "deploy/helm")).gateway()}}.serve(t)
		Contains(t, refusal(t, running...), "must not run beside this one", "--set stopped=true")
		Equal(t, *render(t, append(running, "--set", "stopped=true")...).statefulSet().Replicas, 0)
		Equal(t, *render(t, cluster{}.serve(t)...).statefulSet().Replicas, 1)
	})
}

func TestReleasedDefaultValuesServeACharge(t *testing.T) {
	EachRelease(t, func(t *testing.T, old Release) {
		port, _ := Simulate(t, map[string]string{subscriber: "10"})
		values := withSteps(t, chart, "-f", filepath.Join(old.Dir, "deploy/helm/values.yaml"))
		n := node{manifests: render(t, values...), secrets: map[string]Files{"store": {"url": StartPostgres(t).URL}}, dns: simulatorAt(port)}
		n.start(t, 0).Call("ChargeAmount", Payment(subscriber, "1", "r")).Want(t, 200, "<balance>9.00")
	})
}

// With no scripts given, the chart runs today's example scripts on whatever library the values give.
func TestReleasedLibraryServesTodaysExampleScripts(t *testing.T) {
	EachRelease(t, func(t *testing.T, old Release) {
		port, _ := Simulate(t, map[string]string{subscriber: "10"})
		library := `libraries.files.charging\.lua=` + filepath.Join(old.Dir, "examples/charging/lib/charging.lua")
		g := node{manifests: render(t, "--set-file", library), dns: simulatorAt(port)}.start(t, 0)
		g.Call("ChargeAmount", Payment(subscriber, "2", "a")).Want(t, 200, "<balance>8.00")
		g.Call("RefundAmount", Payment(subscriber, "1", "b")).Want(t, 200, "<balance>9.00")
		g.Call("CheckBalance", "<msisdn>"+subscriber+"</msisdn>").Want(t, 200, "<balance>9.00</balance><currency>EUR<")
	})
}
