# Three replicas behind Envoy on 127.0.0.1:50051: docker compose -f deploy/compose.yaml up --build
services:
  limitedstop-headless:
    build: ..
    environment:
      LIMITEDSTOP_WORKERS: "1"
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 30s
    deploy:
      replicas: 3
  envoy:
    image: envoyproxy/envoy:distroless-v1.40.0
    command: [--config-path, /etc/envoy/envoy.yaml]
    volumes: ["./components/envoy/envoy.yaml:/etc/envoy/envoy.yaml:ro"]
    ports: ["127.0.0.1:50051:50051"]
    depends_on: [limitedstop-headless]
