package chart

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/version"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// cluster is what Helm's lookup finds.
type cluster struct {
	pods     []*core.PodTemplateSpec
	replicas int32
	// manager is the part of the API through which the count was last set.
	manager string
}

// discovery has the paths by which Helm learns the kinds of object that the chart makes.
func discovery() map[string]any {
	paths := map[string]any{"/version": version.Info{Major: "1", Minor: "37", GitVersion: "v1.37.0"}, "/api": meta.APIVersions{Versions: []string{"v1"}}}
	var groups meta.APIGroupList
	for groupVersion, kinds := range map[string][]string{
		"v1": {"Pod", "ConfigMap", "Service", "PersistentVolumeClaim"}, "apps/v1": {"StatefulSet", "Deployment"},
		"policy/v1": {"PodDisruptionBudget"}, "autoscaling/v2": {"HorizontalPodAutoscaler"}, "networking.k8s.io/v1": {"NetworkPolicy"},
	} {
		resources := meta.APIResourceList{GroupVersion: groupVersion}
		for _, kind := range kinds {
			resources.APIResources = append(resources.APIResources, meta.APIResource{Name: strings.ToLower(kind) + "s", Kind: kind, Namespaced: true})
		}
		group, number, isNamed := strings.Cut(groupVersion, "/")
		if !isNamed {
			paths["/api/"+groupVersion] = resources
			continue
		}
		paths["/apis/"+groupVersion] = resources
		groups.Groups = append(groups.Groups, meta.APIGroup{Name: group, Versions: []meta.GroupVersionForDiscovery{{GroupVersion: groupVersion, Version: number}}})
	}
	paths["/apis"] = groups
	return paths
}

// serve starts an API server that has only the pods and the StatefulSet, and gives the flags that make Helm look there.
func (c cluster) serve(t *testing.T) []string {
	pods := core.PodList{TypeMeta: meta.TypeMeta{APIVersion: "v1", Kind: "PodList"}}
	for ordinal, pod := range c.pods {
		pods.Items = append(pods.Items, core.Pod{ObjectMeta: pod.ObjectMeta})
		pods.Items[ordinal].Name = fmt.Sprint("pod-", ordinal)
	}
	paths := discovery()
	paths["/api/v1/namespaces/telco/pods"] = pods
	paths["/apis/apps/v1/namespaces/telco/statefulsets/"+release] = apps.StatefulSet{
		TypeMeta: meta.TypeMeta{APIVersion: "apps/v1", Kind: "StatefulSet"}, Spec: apps.StatefulSetSpec{Replicas: &c.replicas},
		ObjectMeta: meta.ObjectMeta{ManagedFields: []meta.ManagedFieldsEntry{{Subresource: c.manager}}},
	}
	routes := http.NewServeMux()
	for path, object := range paths {
		routes.HandleFunc("GET "+path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(object)
		})
	}
	server := httptest.NewServer(routes)
	t.Cleanup(server.Close)
	dir := Files{"config": fmt.Sprintf(`{"current-context": "c", "contexts": [{"name": "c", "context": {"cluster": "c"}}],
		"clusters": [{"name": "c", "cluster": {"server": %q}}]}`, server.URL)}.Write(t, t.TempDir())
	t.Setenv("KUBECACHEDIR", dir)
	return []string{"--dry-run=server", "--is-upgrade", "--disable-openapi-validation", "--kubeconfig", filepath.Join(dir, "config")}
}

func TestNoPodStartsBesideOneThatHasAnotherStore(t *testing.T) {
	for _, change := range [][2]string{{onVolume, storeURL + ",replicaCount=2"}, {storeURL, onVolume}, {onVolume, "replicaCount=1"}} {
		flags := cluster{pods: []*core.PodTemplateSpec{render(t, "--set", change[0]).gateway()}}.serve(t)
		Contains(t, refusal(t, append(flags, "--set", change[1])...), "pod-0 runs on another store", "tollbridge store copy", "--set stopped=true")
		Equal(t, *render(t, append(flags, "--set", change[1], "--set", "stopped=true")...).statefulSet().Replicas, 0)
		Equal(t, *render(t, append(flags, "--set", change[0])...).statefulSet().Replicas, 1)
	}
}

func TestATrialAndOtherPodsStopNoUpgrade(t *testing.T) {
	trial, neighbour := render(t), render(t, "--set", onVolume).gateway()
	neighbour.Labels["app.kubernetes.io/instance"] = "another"
	flags := cluster{pods: []*core.PodTemplateSpec{trial.gateway(), trial.job("check"), neighbour, {}}}.serve(t)
	Equal(t, *render(t, append(flags, "--set", storeURL)...).statefulSet().Replicas, 1)
}

func TestStoppingRemovesOnlyThePods(t *testing.T) {
	values := []string{"-f", "testdata/carrier.yaml", "--set", "autoscaling.enabled=true"}
	stopped := render(t, append(values, "--set", "stopped=true")...)
	Equal(t, *stopped.statefulSet().Replicas, 0)
	Equal(t, stopped.names(), render(t, values...).names()) // a load balancer that is removed loses its address
}

func TestTheAutoscalersCountStaysOutOfTheManifest(t *testing.T) {
	count := func(running cluster) *int32 {
		return render(t, append(running.serve(t), "-f", "testdata/carrier.yaml", "--set", "autoscaling.enabled=true")...).statefulSet().Replicas
	}
	Equal(t, count(cluster{replicas: 5, manager: "scale"}), nil)
	Equal(t, count(cluster{replicas: 0}), nil) // which Kubernetes takes for 1
	Equal(t, *count(cluster{replicas: 5}), 5)
}
