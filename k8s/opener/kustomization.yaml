# The tracing authority's service. docs/deploy.md lists the secrets that it expects.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: aee-opener
resources: [../base]
labels:
  - pairs: { app.kubernetes.io/name: aee-opener }
    includeTemplates: true
images:
  - { name: aee, newName: localhost/aee-opener, newTag: dev }
configMapGenerator:
  - name: settings
    behavior: merge
    literals:
      - AEE_OPENER_KEY=/etc/aee/keys/opener.key
      - AEE_LOG_KEY=/etc/aee/keys/log.key
