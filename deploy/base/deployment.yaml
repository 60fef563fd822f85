apiVersion: apps/v1
kind: Deployment
metadata:
  name: limitedstop
spec:
  # No replica count: the autoscaler owns it.
  selector:
    matchLabels: {app.kubernetes.io/name: limitedstop}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: limitedstop}
    spec:
      automountServiceAccountToken: false
      # Or the Service's own LIMITEDSTOP_* variables would mix with the settings.
      enableServiceLinks: false
      # The shutdown delay and grace, and 5 s to spare.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: limitedstop}
        - maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: limitedstop}
      containers:
        - name: limitedstop
          image: limitedstop:0.1.0
          env:
            - {name: LIMITEDSTOP_WORKERS, value: "2"}
            - {name: LIMITEDSTOP_WORKER_MEMORY_MB, value: "1024"}
            - {name: LIMITEDSTOP_PROBE_PORT, value: "9090"}
            # Long enough for the endpoint to leave the Services.
            - {name: LIMITEDSTOP_SHUTDOWN_DELAY_SECONDS, value: "5"}
            - {name: LIMITEDSTOP_SHUTDOWN_GRACE_SECONDS, value: "25"}
            - {name: LIMITEDSTOP_MAX_CONNECTION_AGE_SECONDS, value: "60"}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
            - {name: probes, containerPort: 9090}
          startupProbe:
            httpGet: {path: /readyz, port: probes}
            periodSeconds: 1
            failureThreshold: 120
          readinessProbe:
            httpGet: {path: /readyz, port: probes}
            periodSeconds: 2
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: probes}
            periodSeconds: 10
            timeoutSeconds: 5
          # A core for each worker. Memory for them, for the quick worker and for the server.
          resources:
            requests: {cpu: "2", memory: 3584Mi}
            limits: {cpu: "2", memory: 3584Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
