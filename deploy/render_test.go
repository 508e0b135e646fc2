package deploy_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	certmanagerv1 "github.com/cert-manager/cert-manager/pkg/apis/certmanager/v1"
	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"
)

// overlays are the directories of k8s that can be applied, with their numbers of workloads.
var overlays = map[string]int{
	"issuer": 2, "opener": 2, "trustee": 1, "examples/issuer": 2, "examples/opener": 2, "examples/trustee": 1, "local": 6,
}

// cluster is what an overlay makes.
type cluster []metav1.Object

// checkout copies the manifests, and prepares the local overlay's secrets in the copy.
func checkout(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	check(t, os.CopyFS(filepath.Join(dir, "k8s"), os.DirFS("../k8s")))
	check(t, os.CopyFS(filepath.Join(dir, "deploy/setup"), os.DirFS("setup")))
	_, err := shell(dir, []string{programs(t)}, "rm -rf k8s/local/secrets && k8s/local/prepare")
	check(t, err)
	return dir
}

// render runs kustomize, and refuses any field that Kubernetes' own types lack.
func render(t *testing.T, checkout, overlay string) cluster {
	t.Helper()
	scheme := runtime.NewScheme()
	types := runtime.NewSchemeBuilder(corev1.AddToScheme, appsv1.AddToScheme, batchv1.AddToScheme, autoscalingv2.AddToScheme,
		networkingv1.AddToScheme, policyv1.AddToScheme, certmanagerv1.AddToScheme, monitoringv1.AddToScheme)
	check(t, types.AddToScheme(scheme))
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()

	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), filepath.Join(checkout, "k8s", overlay))
	check(t, err)
	var c cluster
	for _, resource := range resources.Resources() {
		object, _, err := decoder.Decode(must(resource.AsYAML()), nil, nil)
		if err != nil {
			t.Fatalf("%s: %v", resource.CurId(), err)
		}
		c = append(c, object.(metav1.Object))
	}
	return c
}

// all returns the objects of one type in a namespace, or everywhere if that is empty.
func all[T metav1.Object](c cluster, namespace string) []T {
	var found []T
	for _, object := range c {
		if typed, ok := object.(T); ok && (namespace == "" || object.GetNamespace() == namespace) {
			found = append(found, typed)
		}
	}
	return found
}

func named[T metav1.Object](c cluster, namespace, name string) (object T, err error) {
	for _, object := range all[T](c, namespace) {
		if object.GetName() == name {
			return object, nil
		}
	}
	return object, fmt.Errorf("no %T named %s in %s", object, name, namespace)
}

// pods returns the template of each workload, under the workload's name and namespace.
func (c cluster) pods() []corev1.PodTemplateSpec {
	var pods []corev1.PodTemplateSpec
	for _, object := range c {
		var pod corev1.PodTemplateSpec
		switch workload := object.(type) {
		case *appsv1.Deployment:
			pod = workload.Spec.Template
		case *appsv1.StatefulSet:
			pod = workload.Spec.Template
		case *batchv1.Job:
			pod = workload.Spec.Template
		default:
			continue
		}
		pod.Name, pod.Namespace = object.GetName(), object.GetNamespace()
		pods = append(pods, pod)
	}
	return pods
}
