"""Messages and stubs generated from proto/limitedstop/v1 by `make generate`."""
