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
  name: callers
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/component: server }
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: grpc }]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: database
spec:
  podSelector:
    matchExpressions:
      - { key: app.kubernetes.io/component, operator: In, values: [server, migrate] }
  policyTypes: [Egress]
  egress:
    # Postgres or PgBouncer. Add `to` in your overlay, once you know where they are.
    - ports: [{ port: 5432 }, { port: 6432 }]
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
