"""The shipped probes and scrape configurations, against the real service with TLS and without."""

import base64
import shutil
import ssl
import subprocess
import sys

import pytest
import yaml

from tests.deploy.prometheus import running_prometheus
from tests.support.calls import eventually, http_get
from tests.support.service import service_in_thread


def read(path):
    return yaml.safe_load(path.read_text())


@pytest.fixture(scope="module")
def secrets(deploy):
    """The files that Compose mounts, by their path in a container."""
    listed = read(deploy / "compose.yaml")["secrets"] | read(deploy / "tls" / "compose.yaml")["secrets"]
    return {f"/run/secrets/{name}": deploy / secret["file"] for name, secret in listed.items()}


@pytest.fixture(scope="module")
def addresses(deploy, secrets, tmp_path_factory):
    """By scheme. The service with TLS gets it from the variables of tls/compose.yaml."""
    variables = read(deploy / "tls" / "compose.yaml")["services"]["chainplan"]["environment"]
    tls = {name.removeprefix("CHAINPLAN_").lower(): secrets[path] for name, path in variables.items()}
    with (
        service_in_thread(tmp_path_factory.mktemp("plain")) as plain,
        service_in_thread(
            tmp_path_factory.mktemp("tls"), read_token_file=secrets["/run/secrets/read-token"], **tls
        ) as secure,
    ):
        yield dict(service.http_url.split("://") for service in (plain, secure))


@pytest.mark.parametrize(("scheme", "file"), [("http", "compose.yaml"), ("https", "tls/compose.yaml")])
def test_the_health_check_of_compose_passes(deploy, addresses, scheme, file):
    *_, script = read(deploy / file)["services"]["chainplan"]["healthcheck"]["test"]
    subprocess.run([sys.executable, "-c", script.replace("127.0.0.1:8080", addresses[scheme])], check=True, env={})


@pytest.mark.skipif(shutil.which("kubectl") is None, reason="kubectl is not installed")
@pytest.mark.parametrize("scheme", ["http", "https"])
def test_the_probes_of_kubernetes_pass(deploy, addresses, tmp_path, scheme):
    copy = shutil.copytree(deploy, tmp_path / "deploy")
    if scheme == "https":
        (copy / "kustomization.yaml").write_text(
            (deploy / "kustomization.yaml").read_text().replace("#components", "components")
        )
    built = subprocess.check_output(["kubectl", "kustomize", copy])
    objects = {(item["kind"], item["metadata"]["name"]): item for item in yaml.safe_load_all(built)}
    pod = objects["Deployment", "chainplan"]["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    mounted = objects["Secret", pod["volumes"][0]["secret"]["secretName"]]["data"]
    files = {
        item["name"]: item["value"].rpartition("/")[2] for item in container["env"] if item["name"].endswith("_FILE")
    }

    assert all(base64.b64decode(mounted[name]) for name in files.values())
    assert ("CHAINPLAN_TLS_CERT_FILE" in files) == (scheme == "https")
    for probe in (container[f"{kind}Probe"]["httpGet"] for kind in ("startup", "liveness", "readiness")):
        url = f"{probe.get('scheme', 'HTTP').lower()}://{addresses[scheme]}{probe['path']}"
        # The kubelet checks no certificate.
        assert http_get(url, context=ssl._create_unverified_context())[0] == 200


def test_prometheus_scrapes_over_tls_and_under_a_name_that_is_not_listed(deploy, secrets, addresses, tmp_path):
    flag, _ = read(deploy / "tls" / "compose.yaml")["services"]["prometheus"]["command"]
    text = (deploy / "prometheus" / flag.rpartition("/")[2]).read_text()
    for mounted, path in secrets.items():
        text = text.replace(mounted, str(path))
    config = yaml.safe_load(text.replace("chainplan:8080", addresses["https"]))
    # With the service as its proxy, Prometheus sends the target's name to it and never looks that name up.
    by_name = {"static_configs": [{"targets": ["unlisted.invalid:8080"]}], "proxy_url": f"http://{addresses['http']}"}
    config["scrape_configs"].append({"job_name": "no-token", **by_name})

    with running_prometheus(tmp_path, config) as query:
        eventually(lambda: len(query("up")) == 2)
        assert query("chainplan_ready") == [1, 1]


def test_the_two_scrape_configurations_differ_only_in_tls(deploy):
    secure = read(deploy / "prometheus" / "prometheus-tls.yml")
    del secure["scrape_configs"][0]["scheme"], secure["scrape_configs"][0]["tls_config"]
    assert secure == read(deploy / "prometheus" / "prometheus.yml")
