apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: limitedstop
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: limitedstop}
  minReplicas: 2
  maxReplicas: 20
  # A busy worker fills a core, so CPU use is the share of busy workers.
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: limitedstop
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: limitedstop}
