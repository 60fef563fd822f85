static_resources:
  listeners:
    - name: grpc
      address:
        socket_address: {address: 0.0.0.0, port_value: 50051}
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: limitedstop
                # A long solve is silent, and its own time limit ends it.
                stream_idle_timeout: 0s
                # Clients move on after this, and their running calls finish. A stopping pod
                # outwaits both, because Envoy drops every call on SIGTERM.
                common_http_protocol_options: {max_connection_duration: 30s}
                drain_timeout: 5s
                preserve_external_request_id: true
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
                route_config:
                  virtual_hosts:
                    - name: limitedstop
                      domains: ["*"]
                      routes:
                        - match: {prefix: /}
                          route:
                            cluster: limitedstop
                            timeout: 0s
                            # So that a retry carries the time that is left, not the first deadline.
                            max_grpc_timeout: 0s
                            retry_policy:
                              retry_on: connect-failure,refused-stream,reset,cancelled,unavailable,resource-exhausted
                              num_retries: 2
                              host_selection_retry_max_attempts: 5
                              retry_host_predicate:
                                - name: envoy.retry_host_predicates.previous_hosts
                                  typed_config:
                                    "@type": type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
  clusters:
    - name: limitedstop
      type: STRICT_DNS
      dns_refresh_rate: 2s
      connect_timeout: 1s
      lb_policy: LEAST_REQUEST
      ignore_health_on_host_removal: true
      common_lb_config:
        healthy_panic_threshold: {value: 0}
      circuit_breakers:
        thresholds:
          - max_retries: 256
      health_checks:
        - timeout: 2s
          interval: 1s
          no_traffic_interval: 1s
          unhealthy_threshold: 1
          healthy_threshold: 1
          grpc_health_check: {}
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options: {}
      load_assignment:
        cluster_name: limitedstop
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    socket_address: {address: limitedstop-headless, port_value: 50051}
