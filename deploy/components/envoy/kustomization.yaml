apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [front.yaml]
configMapGenerator:
  - name: limitedstop-envoy
    files: [envoy.yaml, envoy-tls.yaml]
  - name: limitedstop-front
    literals: [ENVOY_CONFIG=envoy.yaml]
