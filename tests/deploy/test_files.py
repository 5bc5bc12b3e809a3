"""The deployment files, checked by the programs that will read them."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import time
import tomllib
import urllib.parse
from pathlib import Path

import pytest

from eigenburst.cli import eigenburst
from eigenburst.services.search.settings import RunSettings
from support.alert_peers import Broker
from support.explosions import save_both_kernels
from support.processes import endpoint, free_port, get, wait_for
from support.rules import watched_but_not_served
from support.strain import blocks, with_bounces

ROOT = Path(__file__).parents[2]
UNITS = sorted(path.name for path in (ROOT / "systemd").glob("*.service"))
DASHBOARD = json.loads((ROOT / "deploy" / "grafana" / "dashboard.json").read_text())


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def succeeds(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.mark.parametrize("name", UNITS)
def test_units_verify_and_are_well_sandboxed(name, tmp_path):
    # systemd checks that the program exists, so it is pointed at this installation.
    unit = tmp_path / name.replace("@.", "@H1.")
    unit.write_text(
        (ROOT / "systemd" / name)
        .read_text()
        .replace("/opt/eigenburst/bin", str(Path(sys.executable).parent))
    )
    assert "eigenburst" not in succeeds(tool("systemd-analyze"), "verify", unit)
    report = succeeds("systemd-analyze", "security", "--offline=true", unit)
    assert float(re.search(r"Overall exposure level.*: ([\d.]+)", report)[1]) <= 2.0


@pytest.mark.parametrize("name", ["eigenburst-alerts.service", "eigenburst-coincide.service"])
def test_the_units_that_draw_reports_can_keep_a_font_cache(name):
    unit = (ROOT / "systemd" / name).read_text()
    state = re.search(r"^StateDirectory=(\S+)", unit, re.MULTILINE)[1]
    assert f"\nEnvironment=MPLCONFIGDIR=/var/lib/{state}/" in unit


def test_the_container_is_given_all_that_the_wheel_is_built_from():
    config = tomllib.loads((ROOT / "pyproject.toml").read_text())
    project, wheel = config["project"], config["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = ["pyproject.toml", "hatch_build.py", project["readme"], *project["license-files"]]
    needed += [*wheel["packages"], *wheel["force-include"]]
    recipe = (ROOT / "deploy" / "Containerfile").read_text()
    copied = " ".join(re.findall(r"^COPY (.*) /source/", recipe, re.MULTILINE)).split()
    assert [path for path in needed if Path(path).parts[0] not in copied] == []


def test_the_example_settings_are_good_and_complete(processes, tmp_path):
    path = Path(shutil.copy(ROOT / "deploy" / "eigenburst.toml", tmp_path))
    save_both_kernels(tmp_path)
    assert "good" in processes.run("run", "--config", path, "--check").stdout
    assert {
        *re.findall(r"^(?:# )?(\w+) = ", path.read_text(), re.MULTILINE)
    } == RunSettings.table().keys()


@pytest.mark.parametrize(
    ("command", "file"), [("bridge", "bridge-H1.env"), ("coincide", "coincide.env")]
)
def test_the_units_arguments_parse(command, file):
    arguments = shlex.split(re.search(r'ARGUMENTS="(.*)"', (ROOT / "deploy" / file).read_text())[1])
    assert (
        eigenburst.commands[command]
        .make_context(command, arguments)
        .params["http"]
        .startswith("127.0.0.1:")
    )


def test_alert_rules_and_their_unit_tests():
    folder = ROOT / "deploy" / "prometheus"
    assert "SUCCESS" in succeeds(tool("promtool"), "check", "config", folder / "prometheus.yml")
    assert "SUCCESS" in succeeds("promtool", "test", "rules", folder / "alerts_test.yml")
    for alert in re.findall(r"alert: (\w+)", (folder / "alerts.yml").read_text()):
        assert alert in (folder / "alerts_test.yml").read_text()
        assert alert in (ROOT / "docs" / "operations.md").read_text()


def watched(processes, *ports):
    """A real Prometheus on the example's settings. Returns a function that asks it a query."""
    port, folder = free_port(), processes.folder / "prometheus"
    shutil.copytree(ROOT / "deploy" / "prometheus", folder)
    config = (folder / "prometheus.yml").read_text().replace("5s", "1s")
    targets = json.dumps([f"127.0.0.1:{each}" for each in ports])
    (folder / "prometheus.yml").write_text(config.replace('["127.0.0.1:9464"]', targets))
    processes.spawn(
        [
            tool("prometheus"),
            f"--config.file={folder}/prometheus.yml",
            f"--storage.tsdb.path={folder}/data",
            f"--web.listen-address=127.0.0.1:{port}",
        ]
    )

    def ask(query):
        query = query.replace("$instance", ".*").replace("$__rate_interval", "1m")
        status, text = get(port, "/api/v1/query?" + urllib.parse.urlencode({"query": query}))
        assert status in (None, 200, 503), text
        rows = json.loads(text)["data"]["result"] if status == 200 else []
        return [(int(row["metric"]["instance"].split(":")[1]), row["value"][1]) for row in rows]

    return ask


def test_the_top_row_shows_daemons_that_are_down(processes, kernel_file):
    live, dying = (
        processes.serving(
            "run", "--kernel", kernel_file, "--strain", endpoint(), "--publish", endpoint()
        )
        for _ in range(2)
    )
    never_up = free_port()
    ask = watched(processes, live.port, dying.port, never_up)
    wait_for(lambda: len(ask("eigenburst_ready")) == 2)
    dying.kill()
    wait_for(lambda: len(ask("up == 0")) == 2)
    top_row = [panel for panel in DASHBOARD["panels"] if panel["gridPos"]["y"] == 0]
    for panel in top_row:
        words = panel["fieldConfig"]["defaults"]["mappings"][0]["options"]
        rows = ask(panel["targets"][0]["expr"])
        down = [port for port, value in rows if words.get(value, {}).get("text") == "DOWN"]
        assert sorted(down) == [dying.port, never_up], panel["title"]
        assert len(dict(rows)) == len(rows)
    assert (live.port, "0") in ask(top_row[0]["targets"][0]["expr"])
    choices = DASHBOARD["templating"]["list"][1]["query"]
    assert len(ask(re.fullmatch(r"label_values\((.*), instance\)", choices)[1])) == 3


def test_a_real_prometheus_answers_each_dashboard_query(processes, kernel_file):
    pytest.importorskip("gcn_kafka")
    kept, broker = ("--state-dir", "H1", "--look-back", "30min"), Broker()
    source, daemon, listener = processes.daemon("--kernel", kernel_file, *kept)
    alerts = processes.serving("alerts", "H1", "--state-dir", "alerts", "--broker", broker.address)
    ask, stream = watched(processes, daemon.port, alerts.port), blocks(with_bounces(1200, [6]))

    def answers(query):
        source.send([next(stream)])
        time.sleep(0.05)
        owner = alerts if "eigenburst_alerts_" in query else daemon
        return any(port == owner.port and value != "NaN" for port, value in ask(query))

    queries = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
    assert len(queries) > 10
    for query in queries:
        wait_for(lambda query=query: answers(query))
    metrics = get(daemon.port, "/metrics")[1]
    assert succeeds(tool("promtool"), "check", "metrics", input=metrics) == ""
    # The tests of `bridge` and `coincide` do the same for theirs.
    assert not watched_but_not_served("run", daemon.port)
    assert not watched_but_not_served("alerts", alerts.port)
    operations = (ROOT / "docs" / "operations.md").read_text()
    assert [
        name
        for name in re.findall(r"TYPE eigenburst_(\w+)", metrics)
        if f"`{name}" not in operations
    ] == []
    assert listener.await_triggers(1)
