# An overlay to copy: the issuer with both optional components.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: aee-issuer
resources: [../../issuer]
components: [../../components/cert-manager, ../../issuer/prometheus]
images:
  - { name: localhost/aee-issuer, newName: registry.example.org/aee-issuer, newTag: v1 }
patches:
  - patch: |
      apiVersion: cert-manager.io/v1
      kind: Certificate
      metadata: { name: tls }
      spec:
        dnsNames: [issuer.example.org]
