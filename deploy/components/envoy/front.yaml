apiVersion: apps/v1
kind: Deployment
metadata:
  name: limitedstop-envoy
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: limitedstop-envoy}
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: {app.kubernetes.io/name: limitedstop-envoy}
    spec:
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 110
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: envoy
          image: envoyproxy/envoy:distroless-v1.40.0
          args:
            - --config-path
            - /etc/envoy/$(ENVOY_CONFIG)
            - --concurrency
            - "1"
            - --disable-hot-restart
          # The last one wins, and only the TLS component makes it.
          envFrom:
            - configMapRef: {name: limitedstop-front}
            - configMapRef: {name: limitedstop-front-tls, optional: true}
          lifecycle:
            # To leave the Service (5 s), to send every client away (35 s), and for their last
            # calls to end (60 s, the default time limit, and 5 to spare).
            preStop:
              sleep: {seconds: 105}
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
            - {name: tls, mountPath: /etc/limitedstop/tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: limitedstop-tls, optional: true}
        - name: config
          configMap: {name: limitedstop-envoy}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: limitedstop-envoy
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: limitedstop-envoy}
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
