# The registration authority's service. docs/deploy.md lists the secrets that it expects.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: aee-issuer
resources: [../base]
labels:
  - pairs: { app.kubernetes.io/name: aee-issuer }
    includeTemplates: true
images:
  - { name: aee, newName: localhost/aee-issuer, newTag: dev }
configMapGenerator:
  - name: settings
    behavior: merge
    literals:
      - AEE_ISSUER_KEY=/etc/aee/keys/issuer.key
