"""The gRPC and REST fronts, and the server that runs them."""
