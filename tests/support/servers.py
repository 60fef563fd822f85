"""Helpers for tests against real server processes."""

import time

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from limitedstop_service.examples import synthetic_request


def endless_request():
    """Flat demand on 90 stops, which the exact search cannot prove but can always leave."""
    request = synthetic_request(90, seed=1, variability=0)
    request.problem.parameters.wait_weight = 0.25
    request.options.time_limit.FromSeconds(300)
    return request


def stuck_request():
    """CBC takes many minutes over this, and cannot be interrupted."""
    request = synthetic_request(28, seed=1)
    request.options.method = "METHOD_MIP"
    request.options.time_limit.FromSeconds(300)
    request.problem.rules.min_limited_trips = request.problem.rules.max_limited_trips = 6
    return request


def metric(server, name, **labels):
    text = httpx.get(f"{server.http_url}/metrics").text
    return sum(
        sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
        if sample.name == name and labels.items() <= sample.labels.items()
    )


def busy_workers(server):
    return metric(server, "limitedstop_busy_workers", pool="solve")


def wait_for(condition, seconds=90, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause)
    return value


def workers_of(server):
    """Workers are the children of the server's fork server."""
    children = psutil.Process(server.process.pid).children()
    return [worker for child in children for worker in child.children()]


def solving_worker(server):
    """The worker that gets through half a second of work from now."""
    wait_for(lambda: busy_workers(server) == 1)
    start = {worker: worker.cpu_times().user for worker in workers_of(server)}
    return wait_for(lambda: [w for w, t in start.items() if w.cpu_times().user > t + 0.5])[0]


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
