"""A real Prometheus scrapes a real worker."""

import json
import re
import shutil
import subprocess
from itertools import count
from urllib.parse import urlencode

import pytest
import yaml

from devtools.jvm import free_port
from devtools.worker_process import ROOT, eventually, http_get
from tests.conftest import unavailable
from tests.kafka.harness import churn

FOLDER = ROOT / "deploy" / "prometheus"
ALERTS = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"][0]["rules"]


@pytest.fixture(autouse=True)
def tools():
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        unavailable("prometheus and promtool are not installed")


def test_each_alert_has_a_passing_rule_test_and_a_runbook_entry():
    subprocess.run(["promtool", "check", "config", "prometheus.yml"], cwd=FOLDER, check=True)
    subprocess.run(["promtool", "test", "rules", "alerts.test.yml"], cwd=FOLDER, check=True)
    for rule in ALERTS:
        assert rule["alert"] in (FOLDER / "alerts.test.yml").read_text()
        page, _, anchor = rule["annotations"]["runbook"].partition("#")
        assert f"### {anchor}\n" in (ROOT / page).read_text().lower()


def test_metrics_are_clean_and_documented_and_every_panel_has_data(app, tmp_path):
    worker, port, seeds = (
        app.start("--snapshot-interval", "200ms", "--ring-core", 3).ready(),
        free_port(),
        count(),
    )
    config = yaml.safe_load((FOLDER / "prometheus.yml").read_text())
    config |= {"global": {"scrape_interval": "500ms"}, "rule_files": []}
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{worker.port}"]}]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
    dashboard = json.loads((ROOT / "deploy/grafana/corestream.json").read_text())
    queries = {target["expr"] for panel in dashboard["panels"] for target in panel["targets"]}
    assert len(queries) > 15

    def has_data(query):
        assert 'app_id="$app_id"' in query
        query = query.replace("$app_id", app.id)
        query = query.replace("$job", "corestream").replace("$__rate_interval", "1m")
        status, body = http_get(port, f"/api/v1/query?{urlencode({'query': query})}")
        assert status in (0, 200, 503), body
        return status == 200 and any(
            s["value"][1] != "NaN" for s in json.loads(body)["data"]["result"]
        )

    def all_have_data():
        app.send(churn(100, next(seeds)))
        return all(map(has_data, queries))

    flags = [
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        f"--web.listen-address=127.0.0.1:{port}",
    ]
    with subprocess.Popen(["prometheus", *flags], cwd=tmp_path) as server:
        try:
            eventually(all_have_data, "every dashboard query to return data")
        finally:
            server.kill()

    exposition = worker.get("/metrics")[1]
    subprocess.run(["promtool", "check", "metrics"], input=exposition, text=True, check=True)
    names = set(re.findall(r"# TYPE (corestream_\w+)", exposition))
    assert set(re.findall(r"corestream_\w+", str([rule["expr"] for rule in ALERTS]))) <= names
    manual = (ROOT / "docs/operations.md").read_text()
    undocumented = {name for name in names if f"`{name.removeprefix('corestream_')}" not in manual}
    assert not undocumented
