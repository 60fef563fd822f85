import ssl
from dataclasses import replace

import httpx
import pytest
import trustme

import limitedstop
from limitedstop import Tls
from limitedstop_service.api import proto_json
from limitedstop_service.examples import hand_checked_request
from limitedstop_service.model.cores import available_cpus
from limitedstop_service.server import security
from limitedstop_service.server.settings import Settings, StartupError
from limitedstop_service.testing import local_server


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    for name in ("ours", "theirs"):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(folder / f"{name}-ca.pem")
        certificate = authority.issue_cert("127.0.0.1")
        certificate.cert_chain_pems[0].write_to_path(folder / f"{name}.pem")
        certificate.private_key_pem.write_to_path(folder / f"{name}.key")
    (folder / "tokens").write_bytes(b"\xef\xbb\xbf# rotated\r\nold-token\r\n\r\nnew-token\r\n")
    return folder


@pytest.fixture(scope="module")
def server(pki):
    with local_server(
        tls_cert_file=pki / "ours.pem",
        tls_key_file=pki / "ours.key",
        tls_client_ca_file=pki / "ours-ca.pem",
        token_file=pki / "tokens",
        probe_port=0,
    ) as running:
        yield running


def identity(pki, trusts="ours", shows="ours"):
    own = (pki / f"{shows}.pem", pki / f"{shows}.key") if shows else ()
    return Tls(pki / f"{trusts}-ca.pem", *own)


def over_grpc(server, tls, token):
    with server.client(tls=tls, token=token, max_attempts=1) as client:
        return client.solve(hand_checked_request())


def over_rest(server, tls, token):
    context = ssl.create_default_context(cafile=tls.ca_file)
    if tls.cert_file:
        context.load_cert_chain(tls.cert_file, tls.key_file)
    headers = {"authorization": f"Bearer {token}"} if token else {}
    url, body = f"{server.http_url}/v1/plans:solve", proto_json.dump(hand_checked_request())
    return httpx.post(url, content=body, headers=headers, verify=context, timeout=60)


@pytest.mark.slow
@pytest.mark.parametrize("token", ["old-token", "new-token"])
def test_each_token_works_on_both_fronts(server, pki, token):
    assert over_grpc(server, identity(pki), token).plan.limited_trips == 1
    assert over_rest(server, identity(pki), token).json()["plan"]["limitedTrips"] == 1
    assert token not in server.log_file.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("token", [None, "new-toke", "# rotated"])
def test_a_wrong_token_is_refused_on_both_fronts(server, pki, token):
    with pytest.raises(limitedstop.AuthenticationError):
        over_grpc(server, identity(pki), token)
    assert over_rest(server, identity(pki), token).status_code == 401


@pytest.mark.slow
@pytest.mark.parametrize("fault", [{"trusts": "theirs"}, {"shows": "theirs"}, {"shows": None}])
def test_a_wrong_certificate_is_refused_on_both_fronts(server, pki, fault):
    with pytest.raises(limitedstop.UnavailableError):
        over_grpc(server, identity(pki, **fault), "new-token")
    with pytest.raises(httpx.TransportError):
        over_rest(server, identity(pki, **fault), "new-token")


@pytest.mark.slow
def test_the_probe_port_needs_nothing_and_solves_nothing(server):
    url = "http://127.0.0.1:" + str(server.logs()[0]["probe_port"])
    assert httpx.get(f"{url}/readyz").status_code == 200
    assert httpx.post(f"{url}/v1/plans:solve", json={}).status_code == 404


@pytest.mark.slow
def test_the_command_line_takes_the_same_credentials(server, pki, cli, tmp_path):
    (tmp_path / "request.json").write_text(proto_json.dump(hand_checked_request()))
    files = {
        "tls-ca": "ours-ca.pem",
        "tls-cert": "ours.pem",
        "tls-key": "ours.key",
        "token": "tokens",
    }
    flags = [f"--{flag}-file={pki / name}" for flag, name in files.items()]
    status, output, _ = cli(
        "solve", tmp_path / "request.json", "--server", server.grpc_address, *flags
    )
    assert (status, "Run 1 of 2 trips" in output) == (0, True)


def test_only_an_unguarded_network_address_deserves_the_warning(pki):
    wide = Settings(host="0.0.0.0")
    assert security.is_open_to_network(wide)
    assert not security.is_open_to_network(replace(wide, token_file=pki / "tokens"))
    assert not security.is_open_to_network(Settings(host="::1"))


def test_bad_credentials_stop_the_start(pki, tmp_path):
    with pytest.raises(StartupError, match="cannot use the TLS files"):
        security.check_tls(
            Settings(tls_cert_file=pki / "ours.pem", tls_key_file=pki / "theirs.key")
        )
    with pytest.raises(StartupError, match="needs both"):
        security.check_tls(Settings(tls_client_ca_file=pki / "ours-ca.pem"))
    (tmp_path / "empty").write_text("# none\n")
    with pytest.raises(StartupError, match="must hold tokens"):
        security.Tokens(tmp_path / "empty")


def test_a_flag_wins_over_its_variable_and_a_bad_value_names_its_source():
    environment = {"LIMITEDSTOP_WORKERS": "3", "LIMITEDSTOP_QUEUE_SIZE": "5"}
    assert Settings.load({"workers": "2"}, environment) == Settings(workers=2, queue_size=5)
    with pytest.raises(StartupError, match=r"LIMITEDSTOP_GRPC_PORT must be .* 'tcp://x'"):
        Settings.load({}, {"LIMITEDSTOP_GRPC_PORT": "tcp://x"})


@pytest.mark.parametrize(
    ("quota", "cores"), [("150000 100000", 1), ("400000 100000", 4), ("max 100000", 16)]
)
def test_the_worker_count_follows_the_cpu_quota(tmp_path, monkeypatch, quota, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)
    (tmp_path / "cpu.max").write_text(quota)
    assert available_cpus(tmp_path) == cores
