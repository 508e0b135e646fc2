# An overlay to copy: a trustee, with the Prometheus Operator's scraping and alerts.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: aee-trustee
resources: [../../trustee]
components: [../../trustee/prometheus]
images:
  - { name: localhost/aee-trustee, newName: registry.example.org/aee-trustee, newTag: v1 }
configMapGenerator:
  - name: settings
    behavior: merge
    literals:
      - AEE_OPENER=opener.example.org:443
