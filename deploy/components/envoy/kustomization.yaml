apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [front.yaml]
configMapGenerator:
  - name: limitedstop-envoy
    files: [envoy.yaml]
