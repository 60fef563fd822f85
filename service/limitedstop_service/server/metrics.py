"""Prometheus metrics. All live in the server process, so workers can be killed freely."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_SECONDS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Counter(
            "limitedstop_requests", "Finished calls", ["method", "front", "code"], registry=registry
        )
        self.latency = Histogram(
            "limitedstop_request_seconds",
            "Time from arrival to the last message",
            ["method"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.queue_depth = Gauge(
            "limitedstop_queue_depth", "Calls waiting for a worker", ["pool"], registry=registry
        )
        self.queue_wait = Histogram(
            "limitedstop_queue_wait_seconds",
            "Time spent waiting for a worker",
            ["pool"],
            buckets=_SECONDS,
            registry=registry,
        )
        self.workers = Gauge("limitedstop_workers", "Live workers", ["pool"], registry=registry)
        self.busy = Gauge(
            "limitedstop_busy_workers", "Workers with a call in hand", ["pool"], registry=registry
        )
        self.restarts = Counter(
            "limitedstop_worker_restarts", "Workers replaced", ["reason"], registry=registry
        )
        for reason in ("crash", "memory", "overrun", "cancel", "recycle"):
            self.restarts.labels(reason)  # a rate needs a first sample of zero
        self.gap = Histogram(
            "limitedstop_final_gap",
            "Relative gap of each returned plan",
            buckets=(1e-6, 1e-4, 1e-3, 0.01, 0.1, 1),
            registry=registry,
        )
