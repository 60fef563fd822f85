apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: limitedstop
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: limitedstop-headless}
  endpoints:
    - {port: probes, path: /metrics, interval: 15s}
