apiVersion: v1
kind: Namespace
metadata:
  name: aee
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: default-deny
spec:
  podSelector: {}
  policyTypes: [Ingress, Egress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: opener
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/component: server }
  policyTypes: [Egress]
  egress:
    # A trustee only calls out. Add `to` in your overlay, once you know where the opener is.
    - ports: [{ port: 443 }, { port: 7420 }]
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
