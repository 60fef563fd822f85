apiVersion: v1
kind: Service
metadata:
  name: limitedstop
spec:
  selector: {app.kubernetes.io/name: limitedstop}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: http, port: 8080, targetPort: http}
---
# One DNS record for each ready pod, for gRPC's own balancing.
apiVersion: v1
kind: Service
metadata:
  name: limitedstop-headless
  labels: {app.kubernetes.io/name: limitedstop-headless}
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: limitedstop}
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: probes, port: 9090, targetPort: probes}
