"""The front's own configuration, on a real Envoy."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest
import trustme
import yaml

from limitedstop import AuthenticationError, Client, Tls
from limitedstop.v1.result_pb2 import LIMIT_TIME
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.testing import local_server
from tests.support.envoy import FOLDER, envoy
from tests.support.servers import (
    assert_best_so_far,
    busy_workers,
    endless_request,
    port_of,
    wait_for,
    wait_until_reached,
)

pytestmark = pytest.mark.slow


def test_a_retry_gets_only_the_time_that_is_left():
    with ExitStack() as stack, ThreadPoolExecutor() as threads:
        replicas = [stack.enter_context(local_server()) for _ in range(2)]
        front = stack.enter_context(envoy([each.grpc_address for each in replicas]))
        client = stack.enter_context(Client(front, max_attempts=1))
        wait_until_reached(client, replicas)
        solving = threads.submit(client.solve, endless_request(), timeout=10)
        (victim,) = wait_for(lambda: list(filter(busy_workers, replicas)))
        time.sleep(2)  # more than the server keeps back from a deadline
        victim.process.kill()
        assert_best_so_far(solving.result(), LIMIT_TIME)


def test_clients_are_sent_away_while_their_calls_finish(limitedstop_server):
    sooner = [("duration: 30s", "duration: 0.5s"), ("drain_timeout: 5s", "drain_timeout: 0.5s")]
    request = endless_request()
    request.options.time_limit.FromSeconds(3)
    with (
        envoy([limitedstop_server.grpc_address], replacements=sooner) as front,
        Client(front) as patient,
        Client(front, max_attempts=1) as client,
    ):
        wait_for(lambda: next(patient.solve_many([hand_checked_request()])).response)

        def connections():
            own = psutil.Process().net_connections()
            return {c.laddr for c in own if c.raddr and c.raddr.port == port_of(front)}

        events = client.solve_stream(request)
        next(events)
        first = connections()
        assert_best_so_far(list(events)[-1].result, LIMIT_TIME)
        wait_for(lambda: not first & connections())


def test_it_combines_with_tls_and_tokens(tmp_path):
    authority = trustme.CA()
    issued = authority.issue_cert("limitedstop-envoy", "limitedstop-headless")
    authority.cert_pem.write_to_path(tmp_path / "ca.crt")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "tls.crt")
    issued.private_key_pem.write_to_path(tmp_path / "tls.key")
    (tmp_path / "tokens").write_text("secret")
    files = {"tls_cert_file": "tls.crt", "tls_key_file": "tls.key", "token_file": "tokens"}
    tls = Tls(tmp_path / "ca.crt", server_name="limitedstop-envoy")
    mounted = [("/etc/limitedstop/tls", str(tmp_path))]
    with (
        local_server(**{name: tmp_path / file for name, file in files.items()}) as server,
        envoy([server.grpc_address], "envoy-tls.yaml", mounted) as front,
        Client(front, tls=tls, token="secret") as client,
        Client(front, tls=tls) as stranger,
    ):
        wait_until_reached(client, [server])
        assert client.solve(hand_checked_request()).plan.limited_trips == 1
        with pytest.raises(AuthenticationError):
            stranger.solve(hand_checked_request())


def test_the_two_configurations_differ_only_in_tls():
    plain, secure = (
        yaml.safe_load((FOLDER / name).read_text()) for name in ("envoy.yaml", "envoy-tls.yaml")
    )
    (listener,), (cluster,) = secure["static_resources"].values()
    del listener["filter_chains"][0]["transport_socket"], cluster["transport_socket"]
    assert secure == plain
