apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: aee
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: aee }
  minReplicas: 2
  maxReplicas: 8 # each holds up to 16 connections to a database
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 70 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: aee
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: { app.kubernetes.io/component: server }
