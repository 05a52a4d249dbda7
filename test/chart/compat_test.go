//go:build compat

package chart

import (
	"encoding/json"
	"path/filepath"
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
	case *core.ConfigMap:
		fixed = o.Immutable
	}
	encoded, err := json.Marshal(fixed)
	Must(t, err)
	return string(encoded)
}

func TestReleasedValuesUpgrade(t *testing.T) {
	EachRelease(t, func(t *testing.T, old Release) {
		oldChart := filepath.Join(old.Dir, "deploy/helm")
		// "helm upgrade --reuse-values" gives the templates none of today's defaults.
		reusing := t.TempDir()
		Run(t, "", "cp", "-R", chart+"/.", reusing)
		Files{"values.yaml": ReadFile(t, oldChart+"/values.yaml")}.Write(t, reusing)

		for _, values := range []string{"deploy/helm/values", "test/chart/testdata/production", "test/chart/testdata/existing", "test/chart/testdata/everything"} {
			file := filepath.Join(old.Dir, values+".yaml")
			then := renderChart(t, oldChart, "-f", file)
			for _, now := range []manifests{render(t, "-f", file), renderChart(t, reusing, "-f", file)} {
				for name, object := range then {
					if isHook(object) {
						continue // Helm makes these anew each time
					}
					if now[name] == nil {
						t.Errorf("%s: %s is gone", values, name)
					} else if was, is := fixedFields(t, object), fixedFields(t, now[name]); was != is {
						t.Errorf("%s: %s cannot be upgraded\nfrom %s\nto   %s", values, name, was, is)
					}
				}
			}
		}
	})
}

func TestReleasedDefaultValuesServeACharge(t *testing.T) {
	EachRelease(t, func(t *testing.T, old Release) {
		port, _ := Simulate(t, map[string]string{subscriber: "10"})
		n := node{manifests: render(t, "-f", filepath.Join(old.Dir, "deploy/helm/values.yaml")), dns: simulatorAt(port)}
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
