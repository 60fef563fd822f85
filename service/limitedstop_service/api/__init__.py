"""The operations of the API, and the gRPC and REST fronts over them."""
