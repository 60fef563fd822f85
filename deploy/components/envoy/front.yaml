apiVersion: apps/v1
kind: Deployment
metadata:
  name: limitedstop-envoy
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: limitedstop-envoy}
  template:
    metadata:
      labels: {app.kubernetes.io/name: limitedstop-envoy}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: envoy
          image: envoyproxy/envoy:distroless-v1.40.0
          args: [--config-path, /etc/envoy/envoy.yaml, --concurrency, "1", --disable-hot-restart]
          ports:
            - {name: grpc, containerPort: 50051}
          readinessProbe:
            tcpSocket: {port: grpc}
          resources:
            requests: {cpu: 250m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/envoy, readOnly: true}
      volumes:
        - name: config
          configMap: {name: limitedstop-envoy}
---
apiVersion: v1
kind: Service
metadata:
  name: limitedstop-envoy
spec:
  selector: {app.kubernetes.io/name: limitedstop-envoy}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
---
# The front must not be a way around the replicas' own policy.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: limitedstop-envoy
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: limitedstop-envoy}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels: {limitedstop-client: "true"}
