package deploy_test

import (
	"slices"
	"strings"
	"testing"

	certmanagerv1 "github.com/cert-manager/cert-manager/pkg/apis/certmanager/v1"
	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	autoscalingv2 "k8s.io/api/autoscaling/v2"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/intstr"
	podsecurity "k8s.io/pod-security-admission/api"
	"k8s.io/pod-security-admission/policy"
)

func TestManifests(t *testing.T) {
	t.Parallel()
	dir := checkout(t)
	for overlay, workloads := range overlays {
		t.Run(overlay, func(t *testing.T) {
			c := render(t, dir, overlay)
			if len(c.pods()) != workloads {
				t.Fatalf("%d workloads", len(c.pods()))
			}
			c.checkNamespaces(t)
			c.checkSelectors(t)
			for _, pod := range c.pods() {
				checkConfinement(t, pod)
			}
			for _, deployment := range all[*appsv1.Deployment](c, "") {
				c.checkAvailability(t, deployment)
			}
			if overlay != "local" && (len(all[*corev1.Secret](c, "")) > 0 || len(all[*corev1.Namespace](c, "")) != 1) {
				t.Error("an authority's overlay has one namespace, and no secret")
			}
		})
	}
}

func (c cluster) checkNamespaces(t *testing.T) {
	for _, object := range c {
		namespace, isNamespace := object.(*corev1.Namespace)
		if !isNamespace {
			_, err := named[*corev1.Namespace](c, "", object.GetNamespace())
			check(t, err)
			continue
		}
		if namespace.Labels[podsecurity.EnforceLevelLabel] != string(podsecurity.LevelRestricted) {
			t.Errorf("%s does not enforce the restricted level", namespace.Name)
		}
		if !slices.ContainsFunc(all[*networkingv1.NetworkPolicy](c, namespace.Name), func(p *networkingv1.NetworkPolicy) bool {
			return p.Spec.PodSelector.Size() == 0 && len(p.Spec.PolicyTypes) == 2 && len(p.Spec.Ingress)+len(p.Spec.Egress) == 0
		}) {
			t.Errorf("%s does not deny traffic by default", namespace.Name)
		}
	}
}

func checkConfinement(t *testing.T, pod corev1.PodTemplateSpec) {
	evaluator := must(policy.NewEvaluator(policy.DefaultChecks(), nil))
	restricted := podsecurity.LevelVersion{Level: podsecurity.LevelRestricted, Version: podsecurity.LatestVersion()}
	if result := policy.AggregateCheckResults(evaluator.EvaluatePod(restricted, &pod.ObjectMeta, &pod.Spec)); !result.Allowed {
		t.Errorf("%s: %s", pod.Name, result.ForbiddenDetail())
	}
	for _, container := range pod.Spec.Containers {
		resources := container.Resources
		if resources.Requests.Cpu().IsZero() || resources.Requests.Memory().IsZero() || resources.Limits.Memory().IsZero() {
			t.Errorf("%s does not state its resources", pod.Name)
		}
		if !*container.SecurityContext.ReadOnlyRootFilesystem || *pod.Spec.AutomountServiceAccountToken {
			t.Errorf("%s can write its image or call Kubernetes", pod.Name)
		}
	}
	if pod.Name != "migrate" && strings.Contains(pod.Spec.String(), "database-owner") {
		t.Errorf("%s has the owner's role", pod.Name)
	}
}

func (c cluster) checkAvailability(t *testing.T, deployment *appsv1.Deployment) {
	scaler, err := named[*autoscalingv2.HorizontalPodAutoscaler](c, deployment.Namespace, deployment.Name)
	check(t, err)
	if scaler.Spec.ScaleTargetRef.Name != deployment.Name || *scaler.Spec.MinReplicas < 2 {
		t.Error("the deployment may have a single replica")
	}
	_, err = named[*policyv1.PodDisruptionBudget](c, deployment.Namespace, deployment.Name)
	check(t, err)
	for _, certificate := range all[*certmanagerv1.Certificate](c, deployment.Namespace) {
		if !slices.ContainsFunc(deployment.Spec.Template.Spec.Volumes, func(v corev1.Volume) bool {
			return v.Secret != nil && v.Secret.SecretName == certificate.Spec.SecretName
		}) {
			t.Error("nothing mounts cert-manager's secret")
		}
	}
}

// checkSelectors finds the pods, and the ports on them, that other objects refer to.
func (c cluster) checkSelectors(t *testing.T) {
	for _, object := range c {
		selector, ports := target(object)
		if selector == nil {
			continue
		}
		selects := must(metav1.LabelSelectorAsSelector(selector))
		pods := slices.DeleteFunc(c.pods(), func(pod corev1.PodTemplateSpec) bool {
			return pod.Namespace != object.GetNamespace() || !selects.Matches(labels.Set(pod.Labels))
		})
		if len(pods) == 0 {
			t.Errorf("%T %s selects no pod", object, object.GetName())
		}
		for _, pod := range pods {
			for _, port := range ports {
				if containerPort(pod.Spec.Containers[0], port) == 0 {
					t.Errorf("%T %s names the port %s, which %s lacks", object, object.GetName(), &port, pod.Name)
				}
			}
		}
	}
}

func target(object metav1.Object) (selector *metav1.LabelSelector, ports []intstr.IntOrString) {
	switch o := object.(type) {
	case *appsv1.Deployment:
		selector = o.Spec.Selector
	case *appsv1.StatefulSet:
		selector = o.Spec.Selector
	case *policyv1.PodDisruptionBudget:
		selector = o.Spec.Selector
	case *corev1.Service:
		selector = &metav1.LabelSelector{MatchLabels: o.Spec.Selector}
		for _, port := range o.Spec.Ports {
			ports = append(ports, port.TargetPort)
		}
	case *monitoringv1.PodMonitor:
		selector = &o.Spec.Selector
		for _, endpoint := range o.Spec.PodMetricsEndpoints {
			ports = append(ports, intstr.FromString(*endpoint.Port))
		}
	case *networkingv1.NetworkPolicy:
		selector = &o.Spec.PodSelector
		for _, rule := range o.Spec.Ingress {
			for _, port := range rule.Ports {
				ports = append(ports, *port.Port)
			}
		}
	}
	return selector, ports
}

// containerPort returns the number of a named port, or 0.
func containerPort(container corev1.Container, name intstr.IntOrString) int32 {
	for _, port := range container.Ports {
		if port.Name == name.String() {
			return port.ContainerPort
		}
	}
	return 0
}
