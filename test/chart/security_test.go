package chart

import (
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	batch "k8s.io/api/batch/v1"
	core "k8s.io/api/core/v1"
	"k8s.io/pod-security-admission/api"
	admission "k8s.io/pod-security-admission/policy"

	. "github.com/tollbridge/tollbridge/internal/testkit"
)

// refusals gives what Kubernetes says against each pod in a "restricted" namespace.
func refusals(t *testing.T, m manifests) (all []string) {
	evaluator, err := admission.NewEvaluator(admission.DefaultChecks(), nil)
	Must(t, err)
	for _, object := range m {
		var pod core.PodTemplateSpec
		switch o := object.(type) {
		case *apps.StatefulSet:
			pod = o.Spec.Template
		case *apps.Deployment:
			pod = o.Spec.Template
		case *batch.Job:
			pod = o.Spec.Template
		case *core.Pod:
			pod = core.PodTemplateSpec{ObjectMeta: o.ObjectMeta, Spec: o.Spec}
		default:
			continue
		}
		result := admission.AggregateCheckResults(evaluator.EvaluatePod(api.LevelVersion{Level: api.LevelRestricted, Version: api.LatestVersion()}, &pod.ObjectMeta, &pod.Spec))
		if !result.Allowed {
			all = append(all, object.GetName()+": "+result.ForbiddenDetail())
		}
	}
	return all
}

func TestEveryPodIsAdmittedAsRestricted(t *testing.T) {
	for _, values := range []string{chart + "/values", "testdata/production", "testdata/existing", "testdata/everything", "testdata/services"} {
		Equal(t, strings.Join(refusals(t, render(t, "-f", values+".yaml")), "\n"), "")
	}
	Equal(t, len(refusals(t, render(t, "--set", "securityContext.allowPrivilegeEscalation=true"))), 4)
}
