// Package chart tests the Helm chart as far as is possible without a cluster.
package chart

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	monitoring "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	apps "k8s.io/api/apps/v1"
	autoscaling "k8s.io/api/autoscaling/v2"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	networking "k8s.io/api/networking/v1"
	policy "k8s.io/api/policy/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/json"
	"sigs.k8s.io/yaml"

	"github.com/tollbridge/tollbridge/internal/app/config"
	. "github.com/tollbridge/tollbridge/internal/testkit"
	. "github.com/tollbridge/tollbridge/test/harness"
)

const release = "gw-tollbridge"

var (
	chart  = filepath.Join(Root(), "deploy/helm")
	binary Binary
)

func TestMain(m *testing.M) { os.Exit(Main(m, &binary)) }

// manifests holds the objects by "Kind/name".
type manifests map[string]meta.Object

func template(t *testing.T, chart string, args ...string) (string, error) {
	return Try("", Need(t, "helm"), append([]string{"template", "gw", chart, "--namespace", "telco"}, args...)...)
}

func tryRender(t *testing.T, args ...string) (string, error) { return template(t, chart, args...) }

// refusal gives what Helm says against the values.
func refusal(t *testing.T, args ...string) string {
	t.Helper()
	output, err := tryRender(t, args...)
	if err == nil {
		t.Errorf("%q was not refused", args)
		return ""
	}
	return output
}

func render(t *testing.T, args ...string) manifests {
	t.Helper()
	return renderChart(t, chart, args...)
}

// renderChart decodes as the API server does when it is strict: unknown, repeated and wrongly cased fields are errors.
func renderChart(t *testing.T, chart string, args ...string) manifests {
	t.Helper()
	output, err := template(t, chart, args...)
	if err != nil {
		t.Fatal(output)
	}
	all := manifests{}
	for document := range strings.SplitSeq(output, "\n---\n") {
		var kind meta.TypeMeta
		Must(t, yaml.Unmarshal([]byte(document), &kind))
		object := map[string]meta.Object{
			"v1 ConfigMap": &core.ConfigMap{}, "v1 Service": &core.Service{}, "v1 Pod": &core.Pod{}, "v1 PersistentVolumeClaim": &core.PersistentVolumeClaim{},
			"apps/v1 StatefulSet": &apps.StatefulSet{}, "apps/v1 Deployment": &apps.Deployment{},
			"batch/v1 Job":                            &batch.Job{},
			"policy/v1 PodDisruptionBudget":           &policy.PodDisruptionBudget{},
			"autoscaling/v2 HorizontalPodAutoscaler":  &autoscaling.HorizontalPodAutoscaler{},
			"networking.k8s.io/v1 Ingress":            &networking.Ingress{},
			"networking.k8s.io/v1 NetworkPolicy":      &networking.NetworkPolicy{},
			"monitoring.coreos.com/v1 ServiceMonitor": &monitoring.ServiceMonitor{},
			"monitoring.coreos.com/v1 PrometheusRule": &monitoring.PrometheusRule{},
		}[kind.APIVersion+" "+kind.Kind]
		if object == nil {
			t.Fatalf("unexpected document:\n%s", document)
		}
		encoded, err := yaml.YAMLToJSONStrict([]byte(document + "\n"))
		Must(t, err)
		if strict, err := json.UnmarshalStrict(encoded, object); err != nil || len(strict) > 0 {
			t.Fatalf("%v %v in:\n%s", err, strict, document)
		}
		all[kind.Kind+"/"+object.GetName()] = object
	}
	return all
}

// names leaves out the hooks.
func (m manifests) names() string {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(m)), func(name string) bool { return isHook(m[name]) })
	return strings.ReplaceAll(strings.Join(names, " "), "/"+release, "")
}

func isHook(object meta.Object) bool { return object.GetAnnotations()["helm.sh/hook"] != "" }

func (m manifests) job(name string) *core.PodTemplateSpec {
	return &m["Job/"+release+"-"+name].(*batch.Job).Spec.Template
}

func (m manifests) statefulSet() *apps.StatefulSetSpec {
	return &m["StatefulSet/"+release].(*apps.StatefulSet).Spec
}

func (m manifests) gateway() *core.PodTemplateSpec { return &m.statefulSet().Template }

func (m manifests) configuration() string {
	return m["ConfigMap/"+release+"-config"].(*core.ConfigMap).Data["n2svcd.xml"]
}

// parseConfiguration reads the chart's n2svcd.xml as the gateway does.
func parseConfiguration(t *testing.T, m manifests) *config.Config {
	t.Helper()
	env := map[string]string{"SOAP_PORT": "7077", "ADMIN_PORT": "8088", "ORIGIN_HOST": "gw.example.net", "STORE_URL": "postgres://db"}
	env["EDR_DIRECTORY"] = "/var/spool/tollbridge"
	settings, problems := config.Parse("n2svcd.xml", []byte(m.configuration()), func(name string) (string, bool) { return env[name], env[name] != "" })
	Equal(t, problems.Error(), "")
	return settings
}

// variables has "" for a variable that comes from another object.
func variables(pod *core.PodTemplateSpec) map[string]string {
	all := map[string]string{}
	for _, variable := range pod.Spec.Containers[0].Env {
		all[variable.Name] += variable.Value
	}
	return all
}

func TestEachSetOfValuesLintsAndDecodes(t *testing.T) {
	const folders = "ConfigMap-dictionaries ConfigMap-libraries ConfigMap-replicas ConfigMap-scripts ConfigMap-wsdl "
	for file, want := range map[string]string{
		chart + "/values.yaml":     "ConfigMap-config " + folders + "Deployment-simulator PodDisruptionBudget Service Service-pods Service-simulator StatefulSet",
		"testdata/production.yaml": "ConfigMap-config " + folders + "PodDisruptionBudget Service Service-pods StatefulSet",
		"testdata/services.yaml": "ConfigMap-config ConfigMap-dictionaries ConfigMap-libraries ConfigMap-peer-scripts ConfigMap-replicas ConfigMap-scripts ConfigMap-timer-scripts ConfigMap-wsdl " +
			"Deployment-simulator PersistentVolumeClaim-store PodDisruptionBudget Service Service-pods Service-simulator StatefulSet",
		"testdata/existing.yaml": "ConfigMap-replicas Service Service-pods StatefulSet",
		"testdata/everything.yaml": "ConfigMap-config ConfigMap-dashboard " + folders + "Deployment-simulator HorizontalPodAutoscaler Ingress NetworkPolicy " +
			"PodDisruptionBudget PrometheusRule Service Service-pods Service-simulator ServiceMonitor StatefulSet",
	} {
		Contains(t, Run(t, "", Need(t, "helm"), "lint", "--strict", chart, "-f", file), "0 chart(s) failed")
		Equal(t, render(t, "-f", file).names(), want)
	}
}

func TestSelectorsMatchOnlyWhatTheyMean(t *testing.T) {
	m := render(t, "-f", "testdata/everything.yaml")
	pods := map[string]labels.Set{
		"gateway": m.gateway().Labels, "test": m.job("test").Labels, "check": m.job("check").Labels,
		"simulator": m["Deployment/"+release+"-simulator"].(*apps.Deployment).Spec.Template.Labels,
		"public":    m["Service/"+release].GetLabels(), "headless": m["Service/"+release+"-pods"].GetLabels(),
	}
	selected := func(selector map[string]string, among ...string) string {
		return fmt.Sprint(slices.DeleteFunc(among, func(name string) bool { return !labels.SelectorFromSet(selector).Matches(pods[name]) }))
	}
	for service, want := range map[string]string{"": "[gateway]", "-pods": "[gateway]", "-simulator": "[simulator]"} {
		Equal(t, selected(m["Service/"+release+service].(*core.Service).Spec.Selector, "gateway", "simulator", "test", "check"), want)
	}
	Equal(t, selected(m["PodDisruptionBudget/"+release].(*policy.PodDisruptionBudget).Spec.Selector.MatchLabels, "gateway", "simulator", "test", "check"), "[gateway]")
	Equal(t, selected(m["ServiceMonitor/"+release].(*monitoring.ServiceMonitor).Spec.Selector.MatchLabels, "public", "headless"), "[headless]")
}

func TestPodSettings(t *testing.T) {
	pod := render(t, "-f", "testdata/production.yaml").gateway().Spec
	container := pod.Containers[0]
	Equal(t, fmt.Sprint(*pod.SecurityContext.RunAsNonRoot, *container.SecurityContext.ReadOnlyRootFilesystem,
		*container.SecurityContext.AllowPrivilegeEscalation, container.SecurityContext.Capabilities.Drop), "true true false [ALL]")
	Equal(t, *pod.TerminationGracePeriodSeconds, 10+2*2.5+10)
	Equal(t, slices.Contains(container.Env, core.EnvVar{Name: "GOMEMLIMIT", Value: "1449551462"}), true)
}

func TestConfigurationRollsThePodsAndScriptsDoNot(t *testing.T) {
	pod := func(args ...string) string {
		text, err := yaml.Marshal(render(t, append([]string{"-f", "testdata/production.yaml"}, args...)...).gateway())
		Must(t, err)
		return string(text)
	}
	before := pod()
	for setting, rolls := range map[string]bool{
		`scripts.files.New\.lua=return 1`: false, `libraries.files.new\.lua=return 1`: false,
		"replicaCount=1": false, "stopped=true": false, "autoscaling.enabled=true": false,
		`timerScripts.files.Tick\.lua=return 1`: true, // the first one adds its service
		"logic.globals.LIMIT=1":                 true, "diameter.parameters.retransmit=true": true, `dictionaries.files.own\.xml=x`: true,
	} {
		if (pod("--set", setting) != before) != rolls {
			t.Errorf("%s: want a roll: %v", setting, rolls)
		}
	}
}

func TestWrongValuesAreRefused(t *testing.T) {
	for setting, want := range map[string]string{
		"diameter.unknownResultCodes={2001}":   "unknownResultCodes",
		"diameter.originStateId=never":         "originStateId",
		"replicas=3":                           "replicas",
		"diameter.peers[0].port=1":             "host",
		"soap.users[0].name=a":                 "password",
		"soap.tls.clientCertificates=required": "needs soap.tls.existingSecret",
		"wsdl.existingConfigMap=w":             "wsdl.main",
		"ingress.enabled=true":                 "ingress.host",
	} {
		Contains(t, refusal(t, "--set", setting), want)
	}
}

// The reservations stay out: the values may pair the chart's scripts with an earlier release's library.
func TestChartHasTheExampleAsItIs(t *testing.T) {
	for name, content := range Example(t) {
		if !strings.HasSuffix(name, "_test.lua") && !strings.Contains(strings.ToLower(name), "reserv") {
			Equal(t, ReadFile(t, filepath.Join(chart, "files/example", name)), content)
		}
	}
}
