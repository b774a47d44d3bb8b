"""A real Prometheus on a free loopback port."""

import contextlib
import json
import math
import re
import subprocess
import urllib.parse

import yaml

from tests.support.calls import eventually, http_get
from tests.support.problems import ROOT
from tests.support.tools import required_tool

FOLDER = ROOT / "deploy" / "prometheus"


@contextlib.contextmanager
def running_prometheus(folder, config):
    """Yields a function that gives a query's numbers."""
    config["global"]["scrape_interval"] = "500ms"
    config["rule_files"] = [str(FOLDER / name) for name in config["rule_files"]]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=series", "--web.listen-address=127.0.0.1:0"]
    command, log = [required_tool("prometheus", "prometheus"), *flags], folder / "prometheus.log"
    with log.open("wb") as output, subprocess.Popen(command, cwd=folder, stderr=output) as process:
        try:
            eventually(lambda: "ready to receive" in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            address = eventually(lambda: re.search(r'"Listening on".* address=(\S+)', log.read_text()))[1]
            yield lambda query: _numbers(address, query)
        finally:
            process.kill()


def _numbers(address, query):
    status, text = http_get(f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': query})}")
    assert status == 200, text
    values = (float(series["value"][1]) for series in json.loads(text)["data"]["result"])
    return [value for value in values if not math.isnan(value)]
