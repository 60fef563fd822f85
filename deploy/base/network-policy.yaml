apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: limitedstop
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: limitedstop}
  # The server calls nothing, so no egress is allowed.
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels: {limitedstop-client: "true"}
      ports:
        - port: grpc
        - port: http
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - port: probes
