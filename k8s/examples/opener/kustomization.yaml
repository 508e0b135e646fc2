# An overlay to copy: the opener with both optional components.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: aee-opener
resources: [../../opener]
components: [../../components/cert-manager, ../../opener/prometheus]
images:
  - { name: localhost/aee-opener, newName: registry.example.org/aee-opener, newTag: v1 }
patches:
  - patch: |
      apiVersion: cert-manager.io/v1
      kind: Certificate
      metadata: { name: tls }
      spec:
        dnsNames: [opener.example.org]
