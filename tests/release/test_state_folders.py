"""Each service carries on from the state folder that release 0.2.0 left, with all its options on.

So these also hold the routes and the metrics that test_services.py does not switch on.
test_second_files.py says what the folders came from.
"""

import json
import shutil

import pytest

from eigenburst_kernels import noise_model
from release.opening import copied, messages_in, rows
from release.record import SECOND, STORED, assert_kept, assert_none, losses, shape
from release.serving import metrics_of, reply_to
from support.alert_peers import alert_at
from support.explosions import add_explosion
from support.processes import endpoint, free_port, get, wait_for
from support.strain import START_NS, START_S, add, blocks, near, noise, times

REPORT = "superk-2018-01-14T211956Z-1"


def describe_http(service, *paths):
    routes = {path: reply_to(service.port, "GET", path) for path in paths}
    return {"routes": routes, "metrics": metrics_of(service.port)}


def served(service, path):
    return json.loads(get(service.port, path)[1])


def assert_same_messages(old, new):
    """They may have gained keys."""
    assert old and len(old) == len(new)
    shapes = ([shape(each) for each in messages] for messages in (old, new))
    assert_none(line for pair in zip(*shapes, strict=True) for line in losses(*pair))
    for was, now in zip(old, new, strict=True):
        plain = {key: value for key, value in was.items() if key not in ("triggers", "companions")}
        assert_none(losses(plain, now))


def test_run(processes, tmp_path):
    state, aligo = copied("run", tmp_path), noise_model("aligo")
    old = messages_in(state / "journal.sqlite")
    kernels = "--kernel", SECOND / "own-glitches.h5", "--kernel", SECOND / "maps.h5"
    source, daemon, listener = processes.daemon(
        *kernels, "--state-dir", state, "--look-back", "2min"
    )
    assert_same_messages(old, daemon.triggers())
    # Twice as loud as the noise of the kernels, so only the saved fits suit it.
    strain = 2 * add_explosion(
        add(noise(20, 1024, 3, aligo), 1024, 6, 20, shape=aligo), 1024, 14, 20
    )
    source.send(blocks(strain, 1024, start_ns=START_NS + 50 * 10**9))
    status = listener.await_status(gps_ns=START_NS + 70 * 10**9)
    new = listener.triggers
    assert (new[0]["seq"], times(new[:1])) == (7, near([56]))
    assert {(t["search"], t["kernel"]) for t in new} == {(t["search"], t["kernel"]) for t in old}
    assert "does not fit" not in daemon.stderr
    wait_for(lambda: daemon.metric("look_back_seconds") == 2 + 20)

    first_runs = f"start={START_S}&end={START_S + 46}"
    account, livetime = f"/api/account?{first_runs}", "/api/livetime?search=spectrogram"
    replies = {"account": served(daemon, account), "livetime": served(daemon, livetime)}
    assert replies["livetime"]["live"][0] == [
        START_NS + 3_250_000_000,
        START_NS + 38_750_000_000,
        -1.6,
    ]
    described = describe_http(daemon, account, livetime, f"/api/strain?{first_runs}")
    messages = replies | {"status": status}
    assert_kept("run-in-full", described | {name: shape(each) for name, each in messages.items()})


def test_coincide(processes, tmp_path):
    pytest.importorskip("astropy_healpix")
    state, daemons = copied("coincide", tmp_path), ["ipc://H1", "ipc://L1"]
    # The background is kept by endpoint, and the old ports may be in use.
    background = state / "background.sqlite"
    for (was,), now in zip(rows(background, "SELECT endpoint FROM sources"), daemons, strict=True):
        for table in "sources", "triggers", "spectrogram_triggers":
            rows(background, f"UPDATE {table} SET endpoint = ? WHERE endpoint = ?", now, was)
    (tmp_path / "maps").mkdir()
    shutil.copyfile(STORED / "skymap-1.fits", tmp_path / "maps" / "live-1.multiorder.fits")
    old = messages_in(state / "journal.sqlite")
    options = "--state-dir", state, "--save-far", "1/day", "--skymaps", "maps"
    service = processes.serving("coincide", *daemons, *options)
    wait_for(lambda: service.metric("coincide_background_seconds") == 35.5)
    assert service.metric("coincide_remembered_triggers") == 14
    described = describe_http(service, "/report?event=2", "/skymap?name=live-1.multiorder.fits")
    # It has paired the old triggers again, and found no event that it had not published.
    assert_same_messages(old, service.triggers())
    assert_kept("coincide-in-full", described)


def test_alerts(processes, tmp_path):
    pytest.importorskip("gcn_kafka")
    state, address = copied("alerts", tmp_path), endpoint()
    folder = state / "reports" / REPORT
    # The page was left out for its size.
    shutil.copy(STORED / "report-1" / "report.html", folder)
    old = json.loads((folder / "progress.json").read_text())["bulletin"]
    (tmp_path / "drop").mkdir()
    sources = "--drop-dir", "drop", "--broker", f"127.0.0.1:{free_port()}"
    options = "--state-dir", state, "--publish", address, "--window", 2
    service = processes.serving("alerts", copied("run", tmp_path), *sources, *options)
    listener = processes.listener(address)
    status = listener.await_status(journal_ok=True)
    assert_same_messages([old], served(service, "/api/answers"))
    report = f"/report.json?name={REPORT}"
    assert served(service, report) == json.loads((folder / "revision-1.json").read_text())
    paths = "/", "/metrics", "/healthz", "/readyz", "/api/answers", f"/report?name={REPORT}", report
    described = describe_http(service, *paths)

    (tmp_path / "notice").write_bytes(alert_at(14.5, record_number=2, alert_type="retraction"))
    (tmp_path / "notice").rename(tmp_path / "drop" / "notice")
    (answer,) = listener.await_triggers(1)
    assert (answer["report"], answer["revision"], answer["retracted"]) == (REPORT, 2, True)
    messages = {"status": shape(status), "answer": shape(answer), "topics": sorted(listener.topics)}
    assert_kept("alerts", described | messages)
