apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: limitedstop
spec:
  groups:
    - name: limitedstop
      rules:
        - alert: LimitedstopDown
          expr: absent(limitedstop_workers{pool="solve"} > 0)
          for: 2m
          labels: {severity: critical}
          annotations: {summary: No replica has a live worker.}
        - alert: LimitedstopInternalErrors
          expr: sum(increase(limitedstop_requests_total{code="INTERNAL"}[10m])) > 0
          labels: {severity: warning}
          annotations: {summary: A request failed inside the server; its log line has the trace.}
        - alert: LimitedstopRefusingRequests
          expr: >-
            sum(rate(limitedstop_requests_total{code="RESOURCE_EXHAUSTED"}[5m]))
            / sum(rate(limitedstop_requests_total[5m])) > 0.05
          for: 10m
          labels: {severity: warning}
          annotations: {summary: Over 5% of calls find the queue full; add replicas.}
        - alert: LimitedstopSlowQueue
          expr: >-
            histogram_quantile(0.95,
            sum by (le) (rate(limitedstop_queue_wait_seconds_bucket{pool="solve"}[5m]))) > 5
          for: 10m
          labels: {severity: warning}
          annotations: {summary: One solve in twenty waits over 5 s for a worker.}
        - alert: LimitedstopWorkersDying
          expr: sum(increase(limitedstop_worker_restarts_total{reason=~"crash|memory"}[15m])) > 3
          labels: {severity: warning}
          annotations: {summary: Workers keep crashing or passing their memory cap.}
