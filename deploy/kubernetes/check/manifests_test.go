// This is a module of its own, to keep Kubernetes out of lowbid's dependencies.
package check

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	apps "k8s.io/api/apps/v1"
	core "k8s.io/api/core/v1"
	policy "k8s.io/api/policy/v1"
	meta "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
)

// decode is as strict as the API server: an unknown or repeated field is an error.
func decode(document string) (runtime.Object, error) {
	scheme := runtime.NewScheme()
	builder := runtime.NewSchemeBuilder(core.AddToScheme, apps.AddToScheme, policy.AddToScheme)
	if err := builder.AddToScheme(scheme); err != nil {
		return nil, err
	}
	object, _, err := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer().Decode([]byte(document), nil, nil)
	return object, err
}

func TestAMisspeltFieldIsCaught(t *testing.T) {
	if _, err := decode("apiVersion: v1\nkind: Service\nspec: {clusterIp: None}"); err == nil || !strings.Contains(err.Error(), "clusterIp") {
		t.Errorf("got %v", err)
	}
}

func TestManifests(t *testing.T) {
	files, _ := filepath.Glob("../*.yaml")
	var pods []core.PodTemplateSpec
	var selectors []map[string]string
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		for document := range strings.SplitSeq(string(text), "\n---\n") {
			object, err := decode(document)
			if err != nil {
				t.Fatalf("%s: %v", file, err)
			}
			switch object := object.(type) {
			case *apps.StatefulSet:
				checkPods(t, object.Spec.Selector, object.Spec.Template, object.Spec.VolumeClaimTemplates)
				pods = append(pods, object.Spec.Template)
			case *apps.Deployment:
				checkPods(t, object.Spec.Selector, object.Spec.Template, nil)
				pods = append(pods, object.Spec.Template)
			case *core.PersistentVolumeClaim:
				t.Errorf("%s has a volume for pods to share, which clouds do not offer cheaply", file)
			case *core.Service:
				selectors = append(selectors, object.Spec.Selector)
			case *policy.PodDisruptionBudget:
				selectors = append(selectors, object.Spec.Selector.MatchLabels)
			}
		}
	}
	if len(pods) != 3 {
		t.Errorf("%d kinds of pod, want etcd, coordinator and worker", len(pods))
	}
	for _, selector := range selectors {
		if !slices.ContainsFunc(pods, func(pod core.PodTemplateSpec) bool { return selects(selector, pod) }) {
			t.Errorf("%v selects nothing", selector)
		}
	}
}

func selects(selector map[string]string, pod core.PodTemplateSpec) bool {
	return labels.SelectorFromSet(selector).Matches(labels.Set(pod.Labels))
}

func checkPods(t *testing.T, selector *meta.LabelSelector, pod core.PodTemplateSpec, claims []core.PersistentVolumeClaim) {
	if !selects(selector.MatchLabels, pod) {
		t.Errorf("%v does not select its own pods", selector.MatchLabels)
	}
	for _, container := range pod.Spec.Containers {
		for _, mount := range container.VolumeMounts {
			if !slices.ContainsFunc(pod.Spec.Volumes, func(v core.Volume) bool { return v.Name == mount.Name }) &&
				!slices.ContainsFunc(claims, func(c core.PersistentVolumeClaim) bool { return c.Name == mount.Name }) {
				t.Errorf("%s mounts %s, which is no volume", container.Name, mount.Name)
			}
		}
		checkArguments(t, container)
	}
}

// checkArguments has the real program parse the flags, and then print its help.
func checkArguments(t *testing.T, container core.Container) {
	args := strings.Join(container.Args, " ")
	for _, variable := range container.Env {
		args = strings.ReplaceAll(args, "$("+variable.Name+")", "1")
	}
	if unset := regexp.MustCompile(`\$\(\w+\)`).FindString(args); unset != "" {
		t.Errorf("%s uses %s, which is not set", container.Name, unset)
	}
	program := map[string]string{"lowbid": "./cmd/lowbid", "lowbid-etcd": "go.etcd.io/etcd/server/v3"}[container.Image]
	cmd := exec.Command("go", slices.Concat([]string{"run", program}, strings.Fields(args), []string{"--help"})...)
	cmd.Dir = "../../.."
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%s: %v\n%.500s", container.Name, err, output)
	}
}
