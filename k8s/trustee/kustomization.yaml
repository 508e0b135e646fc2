# One trustee. docs/deploy.md lists the secrets that it expects.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: aee-trustee
resources: [namespace.yaml, statefulset.yaml]
labels:
  - pairs: { app.kubernetes.io/name: aee-trustee }
    includeTemplates: true
images:
  - { name: aee, newName: localhost/aee-trustee, newTag: dev }
configMapGenerator:
  - name: settings
    literals:
      - AEE_OPENER=opener.invalid:443 # set the opener's address in your overlay
      - AEE_OPS_LISTEN=:8080
      - AEE_LOG_FORMAT=json
      - AEE_TRUST=/etc/aee/trust
      - AEE_CERT=/etc/aee/tls/tls.crt
      - AEE_KEY=/etc/aee/tls/tls.key
      - AEE_TRUSTEE_KEY=/etc/aee/keys/trustee.key
      - AEE_SHARE=/etc/aee/keys
      - AEE_TRUSTEE_STATE=/var/lib/aee/state
