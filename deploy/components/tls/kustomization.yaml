apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - path: secrets.yaml
configMapGenerator:
  # Read by the Envoy component, if there is one, in whichever order the two are listed.
  - name: limitedstop-front-tls
    literals: [ENVOY_CONFIG=envoy-tls.yaml]
