"""Helpers for tests against real server processes."""

import ssl
import time
from contextlib import suppress

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from limitedstop import UnavailableError
from limitedstop.v1.result_pb2 import STATUS_FEASIBLE
from limitedstop_service.examples import hand_checked_request, synthetic_request

_NO_CERTIFICATES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def endless_request():
    """Flat, patchy demand on 90 stops, which the exact search cannot prove but can always leave."""
    request = synthetic_request(90, seed=1, variability=0, density=0.3)
    request.problem.parameters.wait_weight = 0.25
    request.options.time_limit.FromSeconds(300)
    return request


def stuck_request():
    """CBC takes many minutes over this, and cannot be interrupted."""
    request = synthetic_request(28, seed=1)
    request.options.method = "METHOD_MIP"
    request.options.mip.disable_safe_reduction = True
    request.options.time_limit.FromSeconds(300)
    request.problem.rules.min_limited_trips = request.problem.rules.max_limited_trips = 6
    return request


def metric(server, name, **labels):
    # Without the 60 ms that loading certificates takes, since this is polled.
    text = httpx.get(f"{server.http_url}/metrics", verify=_NO_CERTIFICATES).text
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


def port_of(address):
    return int(address.rpartition(":")[2])


def finished_calls(server, method):
    return sum(e.get("method") == method and e["code"] == "OK" for e in server.logs())


def wait_until_reached(client, replicas):
    """Until the client's calls have gone to each of them."""

    def reached():
        with suppress(UnavailableError):
            client.validate(hand_checked_request())
        return all(finished_calls(replica, "Validate") for replica in replicas)

    wait_for(reached)


def occupy(client, request):
    """A stream whose solve is well under way."""
    events = client.solve_stream(request)
    next(event for event in events if event.HasField("heartbeat"))
    return events


def assert_best_so_far(answer, limit):
    assert (answer.status, answer.limit) == (STATUS_FEASIBLE, limit)
    assert answer.bound_minutes > answer.plan.welfare_minutes > 0
    assert answer.plan.links


def workers_lost(server):
    return sum(entry["event"] == "worker lost" for entry in server.logs())
