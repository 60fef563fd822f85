import os
import re
import subprocess
import sys
import tomllib
from dataclasses import fields
from functools import cache
from pathlib import Path

import httpx
import pytest
import yaml
from packaging.requirements import Requirement

from limitedstop_service.api.requests.limits import DEFAULT_TIME_LIMIT
from limitedstop_service.server.settings import Settings, variable_of
from tests.support.browser import tool
from tests.support.cases import ROOT

pytestmark = pytest.mark.slow

BIN, DEPLOY = Path(sys.executable).parent, ROOT / "deploy"
FOLDERS = ["base", *sorted(f"overlays/{path.name}" for path in (DEPLOY / "overlays").iterdir())]
VARIABLES = {variable_of(setting.name) for setting in fields(Settings)}


@cache
def rendered(folder):
    # Some builds of kubectl call their cluster even for this, so it gets no network.
    offline = ["unshare", "-n" if os.geteuid() == 0 else "-rn"] if sys.platform == "linux" else []
    command = [*offline, BIN / "kubectl", "kustomize", DEPLOY / folder]
    return subprocess.check_output(command, text=True)


def objects(folder, kind):
    return [each for each in yaml.safe_load_all(rendered(folder)) if each["kind"] == kind]


@pytest.mark.parametrize("folder", FOLDERS)
def test_every_overlay_is_valid_and_restricted(folder, tmp_path):
    (tmp_path / "all.yaml").write_text(rendered(folder))
    subprocess.run([BIN / "kubernetes-validate", "--strict", tmp_path / "all.yaml"], check=True)
    for deployment in objects(folder, "Deployment"):
        pod = deployment["spec"]["template"]["spec"]
        assert pod["securityContext"]["runAsNonRoot"]
        assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        for container in pod["containers"]:
            assert container["securityContext"]["capabilities"] == {"drop": ["ALL"]}
            assert container["securityContext"]["allowPrivilegeEscalation"] is False


@pytest.mark.parametrize("folder", FOLDERS)
def test_manifests_agree_with_the_servers_settings(folder, limitedstop_server):
    (deployment,) = [
        d for d in objects(folder, "Deployment") if d["metadata"]["name"] == "limitedstop"
    ]
    pod = deployment["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    environment = {each["name"]: each["value"] for each in container["env"]}
    assert environment.keys() <= VARIABLES
    settings = Settings.load({}, environment)

    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    assert ports == {
        "grpc": settings.grpc_port,
        "http": settings.http_port,
        "probes": settings.probe_port,
    }
    for service in objects(folder, "Service"):
        assert all(ports[port["targetPort"]] == port["port"] for port in service["spec"]["ports"])
    probes = [container[f"{kind}Probe"]["httpGet"] for kind in ("startup", "readiness", "liveness")]
    probes += [
        e for monitor in objects(folder, "ServiceMonitor") for e in monitor["spec"]["endpoints"]
    ]
    for probe in probes:
        assert probe["port"] == "probes"
        assert httpx.get(limitedstop_server.http_url + probe["path"]).status_code == 200

    drain = settings.shutdown_delay_seconds + settings.shutdown_grace_seconds
    assert pod["terminationGracePeriodSeconds"] > drain
    limits = container["resources"]["limits"]
    assert int(limits["cpu"]) == settings.workers
    assert (
        int(limits["memory"].removesuffix("Mi"))
        > (settings.workers + 1) * settings.worker_memory_mb
    )
    mounts = {Path(mount["mountPath"]) for mount in container["volumeMounts"]}
    for file in filter(None, (settings.tls_cert_file, settings.tls_key_file, settings.token_file)):
        assert file.parent in mounts


def test_alerts_parse_and_name_real_metrics(
    limitedstop_server, limitedstop_client, limitedstop_examples, tmp_path
):
    (rules,) = objects("overlays/monitoring", "PrometheusRule")
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump(rules["spec"]))
    subprocess.run([tool("promtool"), "check", "rules", tmp_path / "rules.yaml"], check=True)
    limitedstop_client.solve(limitedstop_examples["by_hand"].request)
    served = httpx.get(f"{limitedstop_server.http_url}/metrics").text
    expressions = " ".join(rule["expr"] for rule in rules["spec"]["groups"][0]["rules"])
    used = re.findall(r'(limitedstop_\w+)(?:\{(\w+)=~?"([^"]+)"\})?', expressions)
    assert len(used) >= 5
    for name, label, values in used:
        for value in values.split("|"):
            selector = f'.*{label}="{value}"' if label else ""
            assert re.search(rf"^{name}\{{{selector}", served, re.M), (name, value)


def test_the_dockerfile_and_the_compose_file():
    subprocess.run([BIN / "hadolint", ROOT / "Dockerfile"], check=True)
    dockerfile, compose = (ROOT / "Dockerfile").read_text(), (DEPLOY / "compose.yaml").read_text()
    assert set(re.findall(r"LIMITEDSTOP_\w+", dockerfile + compose)) <= VARIABLES
    assert f"EXPOSE {Settings().grpc_port} {Settings().http_port}" in dockerfile
    upstream = re.findall(
        r"address: ([a-z-]+),", (DEPLOY / "components/envoy/envoy.yaml").read_text()
    )
    assert upstream == ["limitedstop-headless"]
    assert upstream[0] in yaml.safe_load(compose)["services"]


def test_the_images_pins_meet_the_projects_requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", (DEPLOY / "requirements.txt").read_text(), re.M))
    for requirement in map(Requirement, project["dependencies"]):
        assert pins[requirement.name] in requirement.specifier


@pytest.mark.parametrize("overlay", ["envoy", "envoy-tls"])
def test_envoy_gets_its_configuration_and_outwaits_its_calls(overlay):
    def named(kind):
        return {each["metadata"]["name"]: each for each in objects(f"overlays/{overlay}", kind)}

    maps = {name: each["data"] for name, each in named("ConfigMap").items()}
    pod = named("Deployment")["limitedstop-envoy"]["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    environment = {}
    for source in container["envFrom"]:
        environment |= maps.get(source["configMapRef"]["name"], {})
    assert environment == {"ENVOY_CONFIG": f"{overlay}.yaml"}
    (files,) = [maps[v["configMap"]["name"]] for v in pod["volumes"] if "configMap" in v]
    config = files[environment["ENVOY_CONFIG"]]
    mounts = {Path(mount["mountPath"]) for mount in container["volumeMounts"]}
    assert {Path(file).parent for file in re.findall(r"filename: ([^}]+)", config)} <= mounts

    leaving = re.findall(r"(?:max_connection_duration|drain_timeout): (\d+)s", config)
    waited = container["lifecycle"]["preStop"]["sleep"]["seconds"]
    assert len(leaving) == 2
    assert (
        sum(map(int, leaving)) + DEFAULT_TIME_LIMIT < waited < pod["terminationGracePeriodSeconds"]
    )
    assert named("PodDisruptionBudget").keys() == named("Deployment").keys()
