apiVersion: v1
kind: Namespace
metadata:
  name: aee
  labels:
    pod-security.kubernetes.io/enforce: restricted
