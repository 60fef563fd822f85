"""One module for each RPC, shared by gRPC, REST, the in-process planner and the command line.

The engines are imported only once a request has passed its checks, so bad input is refused at once.
"""
