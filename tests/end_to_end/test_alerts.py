"""`alerts` with two live daemons, librdkafka's test broker, a webhook and `listen`."""

import os
import signal
from pathlib import Path

import pytest

from eigenburst.analyses.coincidence import recorded_events
from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.network.sites import Windows
from support.alert_peers import (
    SECRET_PATH,
    SNEWS,
    Broker,
    Detector,
    alert_at,
    answers,
    await_answer,
    await_report,
    webhook,
)
from support.alerts import snews
from support.processes import endpoint, get, json_lines, wait_for
from support.strain import near, times, with_bounces

pytest.importorskip("gcn_kafka")
BOUNCE_S = 300.3


def test_a_faint_bounce_is_named_and_no_alert_is_missed(processes, kernel_file, tmp_path):
    # The two sites' arms are turned so that they see opposite signs.
    h1, l1 = (
        Detector(processes, site, sign * with_bounces(420, [BOUNCE_S], seed=seed, snr=5), *flags)
        for site, seed, sign in (("H1", 1, 1), ("L1", 2, -1))
        for flags in [("--kernel", kernel_file)]
    )
    broker, state, address = Broker(), tmp_path / "alerts", endpoint()
    hook = processes.enter_context(webhook())
    (tmp_path / "hook").write_text(hook.url)
    arguments = "alerts", h1.state, l1.url, "--state-dir", state, "--broker", broker.address
    arguments += "--publish", address, "--webhook-file", tmp_path / "hook"
    service = processes.serving(*arguments)
    listener = processes.start("listen", address, "--json").logs("hearing")
    assert get(service.port, "/readyz")[0] == 503
    wait_for(lambda: broker.beat() and get(service.port, "/readyz")[0] == 200)
    for each in h1, l1:
        each.play(360)
    for each in h1, l1:
        each.await_played()

    # Alone, the bounce makes a coincidence such as noise gives several times a day.
    events = recorded_events([h1.state, l1.state], (), Windows(), ())
    (event,) = (each for each in events if times([each]) == near([BOUNCE_S]))
    assert event.far_hz > 1 / 86400 and not event.far_is_bound

    # The service is killed in mid-report: it hangs on reading a recording that is a pipe.
    folder = state / "reports" / "superk-2018-01-14T212442Z-1"
    folder.mkdir(parents=True)
    os.mkfifo(folder / "hang.rec")
    broker.send(alert_at(300, id="faint"))
    first = await_answer(service, "faint", final=True)
    assert first["report"] == folder.name and first["p_value"] < 0.01
    wait_for(lambda: service.metric("alerts_steps_total", step="webhook"))
    group = (state / "kafka-group").read_text().strip()
    wait_for(lambda: broker.committed(group) == 1)
    assert get(service.port, f"/report?name={folder.name}")[0] == 503
    public = [get(service.port, path)[1] for path in ("/", "/metrics", "/api/answers")]
    public += [service.stderr, Path(f"/proc/{service.popen.pid}/cmdline").read_text()]
    assert not any(SECRET_PATH in each for each in public)
    service.popen.send_signal(signal.SIGKILL)
    service.wait(-signal.SIGKILL)
    (folder / "hang.rec").unlink()
    assert not (folder / "report.html").exists()

    # These come while it is away: a duplicate, a malformed alert, and one for later data.
    broker.send(alert_at(300, id="faint"))
    broker.send(snews()[:200], SNEWS)
    broker.send(alert_at(385, id="later"))
    l1.daemon.stop()
    arguments = tuple(l1.state if each == l1.url else each for each in arguments)
    service = processes.serving(*arguments)
    html, found = await_report(service, first)
    assert times([found["loudest"]]) == near([BOUNCE_S]) and found["p_value"] < 0.01
    assert found["loudest"]["detectors"] == ["H1", "L1"]
    assert "A candidate stands out" in html and "data:image/png" in html
    for site in "H1", "L1":
        (saved,) = wait_for(lambda site=site: [*folder.glob(f"{site}-*.rec")])
        assert sum(len(b.samples) for b in open_files([saved], ReadOptions()).blocks()) == 61 * 4096
    wait_for(lambda: service.metric("alerts_notices_total") == 3)
    for outcome in "real", "duplicate", "rejected":
        assert service.metric("alerts_notices_total", outcome=outcome) == 1
    assert "not valid XML" in next((state / "rejected").glob("*.reason")).read_text()

    # No detector has data for the later alert. Then H1 has, while L1 stays down.
    later = await_answer(service, "later")
    assert (later["p_value"], later["final"]) == (None, False)
    assert "no analysed data" in later["text"] and "provisional" in later["text"]
    h1.play(410)
    later = await_answer(service, "later", revision=2)
    assert "H1 100%, L1 0%" in later["text"] and later["p_value"] > 0.01

    broker.send(alert_at(300, id="faint", record_number=2, alert_type="retraction"))
    retracted = await_answer(service, "faint", retracted=True)
    assert retracted["report"] == folder.name and len(answers(service)) == 2
    assert "RETRACTED" in await_report(service, retracted)[0]
    kept = [json_lines(path.read_text())[0] for path in sorted(folder.glob("revision-*.json"))]
    assert [each["retraction"] for each in kept] == [False, True]

    wait_for(lambda: len(hook.posts) == 4 and retracted in json_lines(listener.stdout))
    calls = [(body["alert"]["series"], body["retracted"]) for _, body in hook.posts]
    assert calls == [("faint", False), ("later", False), ("later", False), ("faint", True)]
    assert json_lines(listener.stdout)[0] == first
    assert "Traceback" not in service.stop().stderr
    assert (broker.committed(group), broker.committed(group, SNEWS)) == (4, 1)
