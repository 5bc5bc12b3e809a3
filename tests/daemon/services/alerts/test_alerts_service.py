"""The service in this process: its settings, its secrets, and each step's failure."""

import json
import re
import shutil
import socket
import sys
import threading
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from eigenburst import __version__
from eigenburst.io.formats.messages.bulletins import decode_bulletin, encode_bulletin
from eigenburst.io.formats.printing import show
from eigenburst.io.transport.http_get import get_json
from eigenburst.services.alerts import answering, cases, desk, kafka, secrets
from eigenburst.services.alerts.service import Alerts
from eigenburst.services.alerts.settings import AlertsSettings
from eigenburst.services.alerts.webhook import post
from eigenburst.services.skeleton.host import Host
from eigenburst.services.skeleton.http import Reply, serve
from eigenburst.services.skeleton.settings import load_settings
from eigenburst.values.errors import InputError, RunError
from release.record import STORED
from support.alert_peers import SECRET_PATH, alert_at, webhook
from support.alerts import superk
from support.commands import printed
from support.look_backs import keep, recorded
from support.processes import free_port, wait_for
from support.strain import blocks

ROOT = Path(__file__).parents[4]


class Running:
    def __init__(self, service):
        self.service, self.routes = service, service.routes()

    def until(self, condition):
        wait_for(lambda: self.service.work() and condition())

    def get(self, path, **query):
        return self.routes[path](query)

    def answers(self):
        return json.loads(self.get("/api/answers").body)

    def metric(self, name, **labels):
        samples = (sample for family in self.service.metrics() for sample in family.samples)
        own = [s for s in samples if s.name == f"eigenburst_alerts_{name}" and s.labels == labels]
        return own[0].value


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Its one daemon is the released journal, which ends long before the alerts."""
    monkeypatch.setattr(cases, "_FIRST_RETRY_S", 0.01)
    monkeypatch.setattr(desk, "POLL_S", 0.01)
    monkeypatch.setattr("eigenburst.services.alerts.service._TURN_S", 0.005)
    monkeypatch.setattr("eigenburst.services.alerts.service._DROP_S", 0)
    monkeypatch.setattr("eigenburst.analyses.report.rendering._drawn", lambda figures: [])
    for name in "drop", "H1":
        (tmp_path / name).mkdir()
    shutil.copy(STORED / "journal-1.sqlite", tmp_path / "H1" / "journal.sqlite")
    places = {"state_dir": tmp_path / "state", "drop_dir": tmp_path / "drop"}
    usual = AlertsSettings(daemons=(tmp_path / "H1",), wait=1e-9, **places)

    @contextmanager
    def started(*alerts, url=None, **changes):
        for index, raw in enumerate(alerts):
            (tmp_path / "drop" / f"{index:03d}").write_bytes(raw)
        if url:
            (tmp_path / "hook").write_text(url)
            changes["webhook_file"] = tmp_path / "hook"
        with ExitStack() as resources:
            yield Running(Alerts(replace(usual, **changes), Host(resources, None)))

    return started


def test_a_drill_runs_in_full_is_marked_everywhere_and_its_text_stays_text(start, capsys):
    raw = superk(id="../<script>x</script>", alert_tense="test")
    with webhook() as hook, start(raw, url=hook.url) as running:
        running.until(lambda: hook.posts and not running.metric("waiting"))
        (answer,) = running.answers()
        assert answer["report"] == "drill-superk-2023-08-01T000001Z-1"
        pages = [
            running.get(path, name=answer["report"]).body.decode() for path in ("/", "/report")
        ]
        assert all("DRILL" in page and "<script" not in page for page in pages)
        assert "&lt;script&gt;" in pages[1]
        assert running.get("/report", name="../H1").status == 404
        bulletin = next(iter(running.service._intake.cases.values())).bulletin
        names = [family.name.removeprefix("eigenburst_") for family in running.service.metrics()]
    ((path, body),) = hook.posts
    assert path == SECRET_PATH and body["drill"] and body["text"].startswith("DRILL")
    frames = encode_bulletin(bulletin)
    show(decode_bulletin(frames), json_lines=False)
    assert frames[0] == b"answer.drill" and "revision 1  DRILL" in capsys.readouterr().out
    manual = (ROOT / "docs" / "alerts.md").read_text()
    assert [name for name in names if name.startswith("alerts_") and f"`{name}" not in manual] == []


def test_the_drill_in_the_docs_is_answered(start):
    example = re.search(r"<<EOF\n(.*)\nEOF", (ROOT / "docs" / "alerts.md").read_text())[1]
    with start(example.replace("$now", "2025-01-02T03:04:05Z").encode()) as running:
        running.until(running.answers)
        (answer,) = running.answers()
        assert answer["report"] == "drill-superk-2025-01-02T030405Z-1"
        assert answer["alert"]["remarks"] == []
        assert f"<footer>eigenburst {__version__} " in running.get("/").body.decode()


def test_a_restart_repeats_nothing_but_a_call_that_had_not_gone_through(start, caplog):
    with start(superk(), url=f"http://127.0.0.1:{free_port()}{SECRET_PATH}") as running:
        running.until(
            lambda: running.metric("failing", step="webhook") and not running.metric("waiting")
        )
        assert b"Connection refused" in running.get("/").body
        assert SECRET_PATH not in running.get("/").body.decode() + caplog.text
    with webhook(302, 500) as hook:
        with start(superk(), url=hook.url) as running:
            running.until(lambda: running.metric("steps_total", step="webhook"))
            assert running.metric("notices_total", outcome="duplicate") == 1
            assert running.metric("steps_total", step="answer") == 0
        with start(superk(id="next"), url=hook.url) as running:
            running.until(lambda: running.metric("steps_total", step="webhook"))
    calls = [(path, body["alert"]["series"]) for path, body in hook.posts]
    assert calls == [(SECRET_PATH, "SN.1")] * 3 + [(SECRET_PATH, "next")]


def test_a_report_that_fails_costs_no_answer_and_is_tried_again(start, monkeypatch):
    with monkeypatch.context() as broken, start(superk()) as running:
        broken.setattr(answering, "write_report", lambda *_, **__: 1 / 0)
        running.until(lambda: running.metric("failing", step="report"))
        (answer,) = running.answers()
        assert b"no analysed data" in running.get("/report", name=answer["report"]).body
        broken.undo()
        running.until(lambda: running.get("/report", name=answer["report"]).status == 200)
        assert (running.metric("failing", step="report"), running.answers()) == (0, [answer])


def test_people_are_told_of_an_alert_whose_follow_up_fails(start, monkeypatch):
    with (
        webhook() as hook,
        monkeypatch.context() as broken,
        start(superk(), url=hook.url) as running,
    ):
        broken.setattr(answering, "follow_up", lambda *_, **__: 1 / 0)
        running.until(
            lambda: hook.posts and running.metric("step_failures_total", step="answer") > 2
        )
        broken.undo()
        running.until(lambda: len(hook.posts) == 2)
    assert ["follow-up failed" in body["text"] for _, body in hook.posts] == [True, False]


def test_daemons_that_cannot_be_read_are_named_and_waited_for_only_so_long(start, tmp_path):
    (tmp_path / "L1").mkdir()
    (tmp_path / "L1" / "journal.sqlite").write_bytes(b"no journal" * 100)
    daemons = tmp_path / "H1", tmp_path / "L1", ("127.0.0.1", free_port())
    with webhook() as hook, start(superk(), daemons=daemons, wait=600, url=hook.url) as running:
        running.until(lambda: hook.posts and not running.metric("waiting"))
        (answer,) = running.answers()
        assert not answer["final"] and "3 daemon(s), 2 could not be read" in answer["text"]
        assert running.metric("unread_daemons") == 2
        found = json.loads(running.get("/report.json", name=answer["report"]).body)
        assert [*found["detectors"]] == ["H1"] and str(daemons[1]) in " ".join(found["notices"])
        running.service.reload(replace(running.service._desk.settings, wait=1e-9))
        running.until(lambda: running.answers()[0]["final"] and not running.metric("waiting"))
    assert len(hook.posts) == 1


def test_the_minute_of_an_alert_is_saved_up_to_the_limit(start, tmp_path, monkeypatch):
    monkeypatch.setattr(answering, "report", lambda *_: None)
    strain = np.arange(100.0 * 4096)
    keep(tmp_path / "H1", blocks(strain))
    reports = tmp_path / "state" / "reports"
    with start(alert_at(40.5), save_limit=0.003) as running:
        running.until(lambda: [*reports.glob("*/[!.]*.rec")])
        (tmp_path / "drop" / "next").write_bytes(alert_at(50, id="next"))
        running.until(lambda: b"at its limit of 0.003 GB" in running.get("/").body)
    (saved,) = reports.glob("*/*.rec")
    assert np.array_equal(recorded(saved.read_bytes())[1], strain[10 * 4096 : 71 * 4096])


def test_under_curve_a_daemon_that_may_be_on_another_machine_is_refused(tmp_path):
    def checked(host, key):
        places = {"state_dir": tmp_path / "state", "drop_dir": tmp_path / "drop"}
        Alerts.check(AlertsSettings(daemons=((host, 1),), secret_key=key, **places))

    (tmp_path / "drop").mkdir()
    for allowed in ("localhost", None), ("127.0.0.1", Path("key")), ("[::1]", Path("key")):
        checked(*allowed)
    with pytest.raises(InputError, match="localhost:1: HTTP to another machine"):
        checked("localhost", Path("key"))


def test_a_daemon_is_reached_at_an_address_in_brackets():
    with ExitStack() as stack:
        try:
            port = stack.enter_context(serve(("[::1]", 0), {"/": lambda query: Reply(b"7")}))
        except InputError:
            pytest.skip("there is no IPv6 on loopback")
        assert get_json(("[::1]", port), "/") == 7


def test_a_real_alert_passes_a_flood_of_drills_that_is_stuck(start, monkeypatch, tmp_path):
    real, stuck = answering.answer, threading.Event()
    monkeypatch.setattr(
        answering,
        "answer",
        lambda alert, *rest: stuck.wait(60) and None if alert.drill else real(alert, *rest),
    )
    with start(*(superk(id=index, alert_tense="test") for index in range(60))) as running:
        running.until(lambda: running.metric("drills_skipped_total") == 10)
        (tmp_path / "drop" / "real").write_bytes(superk())
        running.until(lambda: running.metric("steps_total", step="report"))
        assert [each["drill"] for each in running.answers()] == [False]
    stuck.set()


def test_a_stored_state_of_the_first_version_is_taken_up(start, tmp_path):
    shutil.copytree(STORED / "alerts-1", tmp_path / "state")
    with start(superk(None, record_number=2, alert_type="retraction")) as running:
        (before,) = running.answers()
        assert running.metric("waiting") == 0
        running.until(lambda: running.answers()[0]["retracted"])
        (after,) = running.answers()
    assert (after["report"], before["revision"], after["revision"]) == (before["report"], 1, 2)


def test_a_webhook_that_never_replies_is_given_up(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        hook = secrets.Hook(False, *silent.getsockname(), SECRET_PATH)
        with pytest.raises(RunError, match="no proper reply"):
            post(hook, {"text": ""}, timeout_s=0.05)


def check(tmp_path, *arguments):
    command = ["alerts", tmp_path / "H1", "--state-dir", tmp_path / "state", "--check", *arguments]
    return printed(*command)


@pytest.mark.parametrize(
    ("flag", "content", "cause"),
    [
        ("--gcn-credentials", 'client_id = "a"\nclient_secret = s3cr3t', "holds no credentials"),
        ("--gcn-credentials", 's3cr3t = "a"', "holds no credentials"),
        ("--webhook-file", "ftp://127.0.0.1/s3cr3t", "holds no webhook"),
        ("--webhook-file", "http://127.0.0.1:s3cr3t/", "holds no webhook"),
        ("--webhook-file", "http://me:s3cr3t@127.0.0.1/", "holds no webhook"),
        ("--webhook-file", None, "takes a file"),
    ],
)
def test_a_bad_secret_is_refused_without_being_shown(flag, content, cause, tmp_path):
    (tmp_path / "secret").write_text(content or "")
    (tmp_path / "drop").mkdir()
    given = tmp_path / "secret" if content else "http://127.0.0.1/s3cr3t"
    with pytest.raises(InputError, match=cause) as caught:
        check(tmp_path, "--drop-dir", tmp_path / "drop", flag, given)
    assert "s3cr3t" not in str(caught.value).replace(str(tmp_path), "")


def test_credentials_reach_the_client_and_not_the_log(tmp_path, monkeypatch, caplog):
    """The client is a stand-in, since the real one would log in to GCN."""
    given = {}

    class Consumer:
        def __init__(self, config):
            given.update(config)
            config["logger"].error("no token for %s", config["client_secret"])

        def __getattr__(self, name):
            raise RuntimeError(f"refused {given['client_id']}")

    monkeypatch.setitem(sys.modules, "gcn_kafka", type("Module", (), {"Consumer": Consumer}))
    (path := tmp_path / "gcn").write_text(
        'client_id = "n4me"\r\nclient_secret = "s3cr3t"', "utf-16"
    )
    credentials = secrets.read_credentials(path)
    kafka.KafkaFeed(credentials, "ours", ["a"]).close()
    assert (given["client_secret"], given["group.id"]) == ("s3cr3t", "ours")
    assert "no token for [secret]" in caplog.text and "refused [id]" in caplog.text
    assert not re.search("s3cr3t|n4me", caplog.text + repr(credentials))


def test_the_check_refuses_what_could_not_work_and_makes_nothing(tmp_path, monkeypatch):
    (drop := tmp_path / "drop").mkdir()
    assert "good" in check(tmp_path, "--drop-dir", drop) and not (tmp_path / "state").exists()
    monkeypatch.setattr(kafka, "find_spec", lambda name: None)
    for arguments, cause in [
        ((), "no alert could come"),
        (("--drop-dir", tmp_path / "absent"), "is no folder"),
        (("--drop-dir", tmp_path), "lies in the drop folder"),
        (("--drop-dir", drop, "--topic", "a"), "apply to Kafka"),
        (("--drop-dir", drop, "tcp://127.0.0.1:5556"), "no state folder or HTTP address"),
        (("--broker", "127.0.0.1:9"), "needs the `gcn` extra"),
    ]:
        with pytest.raises(InputError, match=cause):
            check(tmp_path, *arguments)


def test_the_example_settings_are_complete_and_connect_to_nothing():
    path = ROOT / "deploy" / "alerts.toml"
    named = re.findall(r"^(?:# )?(\w+) = ", path.read_text(), re.MULTILINE)
    assert {*named} == AlertsSettings.table().keys()
    settings = load_settings(AlertsSettings, path, {"state_dir": "state"})
    assert not (settings.gcn_credentials or settings.broker or settings.webhook_file)
