version: v2
modules:
  - path: proto
  # Google's annotations, copied from their Python package by scripts/schema.sh so that buf
  # needs no network.
  - path: build/proto-deps
lint:
  use: [STANDARD, COMMENTS]
  service_suffix: Planner
  ignore: [build/proto-deps]
breaking:
  use: [FILE]
  ignore: [build/proto-deps]
