"""The services at work under the lines of their own units, as a user without privileges."""

import itertools
import os
import re
import signal
import time
from pathlib import Path

import pytest

from eigenburst.io.transport.keys import make_keys
from support.alert_peers import Broker, alert_at, await_answer, await_report
from support.explosions import save_both_kernels
from support.frames import STATE, drop_frame
from support.processes import endpoint, free_port, get, wait_for
from support.strain import add, near, noise, times
from support.units import IS_ROOT, SOURCE, USER, Unit, read_unit

UNITS = "eigenburst@H1", "eigenburst-bridge@H1", "eigenburst-coincide", "eigenburst-alerts"
KEYS = "/etc/eigenburst/keys"
FRAME_GROUP = 64_998
needs_two_users = pytest.mark.skipif(not IS_ROOT, reason="only root can act as a second user")


def make_service_keys(machine, *names):
    for name in names:
        machine.give_to_service(make_keys(machine.path(f"{KEYS}/{name}"))[1])


def frame_folder(machine, site):
    """Only its group may read it."""
    folder = machine.root / f"frames-{site}"
    folder.mkdir()
    os.chown(folder, -1, FRAME_GROUP if IS_ROOT else -1)
    folder.chmod(0o2750)
    return folder


def start_detector(machine, site, strain, triggers):
    """A bridge, and a daemon that runs both searches on the example settings."""
    ports = free_port(), free_port()
    machine.write(
        f"/etc/eigenburst/bridge-{site}.env",
        f'ARGUMENTS="{frame_folder(machine, site)} --channel {site}:TEST --state-channel {STATE} '
        f"--to {strain} --http {ports[0]} --catch-up --secret-key {KEYS}/bridge.key_secret "
        f'--allowed-keys {KEYS}/daemon.key"',
    )
    example = (SOURCE / "deploy" / "eigenburst.toml").read_text()
    machine.write(
        f"/etc/eigenburst/{site}.toml",
        re.sub(r"^(strain|publish|http) = .*", "", example, flags=re.MULTILINE)
        + f'strain = "{strain}"\npublish = "{triggers}"\nhttp = {ports[1]}\n'
        'secret_key = "keys/daemon.key_secret"\nstrain_key = "keys/bridge.key"\n'
        'allowed_keys = "keys/subscribers"\nserve_strain = "local"\n',
    )
    save_both_kernels(machine.path("/etc/eigenburst"))
    return (
        Unit(machine, f"eigenburst-bridge@{site}", SupplementaryGroups=FRAME_GROUP).start(ports[0]),
        Unit(machine, f"eigenburst@{site}").start(ports[1]),
    )


def test_frames_become_an_event_under_the_units(machine):
    make_service_keys(machine, "bridge", "daemon", "subscribers/coincide")
    inputs, port = ("ipc:///run/eigenburst/H1", endpoint()), free_port()
    bridge, daemon = start_detector(machine, "H1", "ipc:///run/eigenburst/H1-strain", inputs[0])
    others = start_detector(machine, "L1", endpoint(), inputs[1])
    machine.write(
        "/etc/eigenburst/coincide.env",
        f'ARGUMENTS="{" ".join(inputs)} --publish ipc:///run/eigenburst/events --http {port} '
        "--save-far 1 "
        f'--secret-key {KEYS}/subscribers/coincide.key_secret --server-key {KEYS}/daemon.key"',
    )
    coincide = Unit(machine, "eigenburst-coincide").start(port)
    broker, alerts_port = Broker(), free_port()
    example = (SOURCE / "deploy" / "alerts.toml").read_text()
    machine.write(
        "/etc/eigenburst/alerts.toml",
        re.sub(r"^(publish|http) = .*", "", example, flags=re.MULTILINE)
        + f'http = {alerts_port}\nbroker = "{broker.address}"\n',
    )
    alerts = Unit(machine, "eigenburst-alerts").start(alerts_port)
    units = bridge, daemon, coincide, alerts, *others
    for unit in units:
        unit.await_notice("READY=1").await_notice("WATCHDOG=1")
        status = Path(f"/proc/{unit.main.popen.pid}/status").read_text()
        assert f"Uid:\t{USER}\t" in status and "Seccomp:\t2" in status
        assert "CapEff:\t0000000000000000" in status

    strains = {site: noise(64, seed=seed).reshape(64, -1) for seed, site in enumerate(["H1", "L1"])}
    seconds = itertools.count()

    def deliver(snr=0):
        second = next(seconds)
        for site, strain in strains.items():
            # Louder than the kernels' noise, so that both are refitted.
            samples = 2 * add(strain[second % 64].copy(), 4096, 0.5, snr)
            draft = drop_frame(machine.root, second, samples, f"{site}:TEST")
            os.chown(draft, -1, FRAME_GROUP if IS_ROOT else -1)
            draft.chmod(0o640)
            draft.rename(machine.root / f"frames-{site}" / f"{site[0]}{draft.name[1:]}")
        time.sleep(0.05)
        return second + 0.5

    wait_for(lambda: deliver() and get(port, "/readyz")[0] == 200)
    for unit in bridge, daemon, coincide, alerts:
        assert unit.reload() is None
        assert unit.main.metric("config_ok") == 1
    # The daemon's socket lies in the same folder, and must outlive the bridge's restart.
    bridge.stop()
    assert machine.path("/run/eigenburst/H1").is_socket()
    bridge.start(bridge.main.port).await_notice("READY=1")
    wait_for(lambda: bridge.main.metric("bridge_files_total") and deliver() > 20)
    wait_for(lambda: deliver() and get(port, "/readyz")[0] == 200)

    bounce_s = deliver(snr=30)
    wait_for(lambda: deliver() and coincide.main.triggers())
    assert times(coincide.main.triggers()) == near([bounce_s])
    assert times([t for t in daemon.main.triggers() if t["search"] == "bounce"]) == near([bounce_s])
    # The same drill comes both ways, and its report needs the daemons' journals and strain.
    drill = alert_at(bounce_s - 9, alert_tense="test")
    wait_for(lambda: deliver() > bounce_s + 8)
    machine.path("/var/lib/eigenburst/drop/drill.json").write_bytes(drill)
    broker.send(drill)
    html, found = await_report(alerts.main, await_answer(alerts.main, "SN.1 drill"))
    assert times([found["loudest"]]) == near([bounce_s]) and "data:image/png" in html
    assert [*found["detectors"]] == ["H1", "L1"] and "could not be read" not in html
    wait_for(lambda: alerts.main.metric("alerts_notices_total", outcome="duplicate"))
    assert daemon.main.metric("journal_ok") == coincide.main.metric("journal_ok") == 1
    assert get(daemon.main.port, "/")[0] == 200
    state = machine.path("/var/lib/eigenburst")
    wait_for(lambda: len([*state.glob("*/strain/*/[HL]1-*.rec")]) == 2)
    assert daemon.main.metric("look_back_ok") == 1
    assert machine.path("/run/eigenburst/events").stat().st_mode & 0o777 == 0o770
    for unit in units:
        unit.stop()
        assert not re.search("error|Traceback|could not|not permitted", unit.main.stderr)
    for name in "noise.h5", "spectrogram-noise.h5":
        assert machine.path(f"/var/lib/eigenburst/H1/{name}").exists()


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("import os; os.setpriority(os.PRIO_PROCESS, 0, 5)", "not permitted"),
        ("import mmap; mmap.mmap(-1, 4096, prot=7)", "not permitted"),
        ("import socket; socket.socket(socket.AF_PACKET, socket.SOCK_RAW)", "not supported"),
    ],
)
def test_the_confinement_is_real(machine, code, error):
    assert error in Unit(machine, "eigenburst@H1").spawn(["python", "-c", code]).wait(1).stderr


@needs_two_users
def test_folders_that_the_service_may_not_use_are_errors(machine):
    make_service_keys(machine, "bridge", "subscribers/daemon")
    frames, subscribers = frame_folder(machine, "H1"), machine.path(f"{KEYS}/subscribers")
    port = free_port()
    machine.write(
        "/etc/eigenburst/bridge-H1.env",
        f'ARGUMENTS="{frames} --channel H1:TEST --to ipc:///run/eigenburst/strain --http {port} '
        f'--secret-key {KEYS}/bridge.key_secret --allowed-keys {KEYS}/subscribers"',
    )
    unit = Unit(machine, "eigenburst-bridge@H1")
    assert f"{frames}: cannot be read" in unit.start().main.wait(2).stderr
    frames.chmod(0o755)
    unit.start(port).await_notice("READY=1")

    subscribers.chmod(0o700)
    assert f"{subscribers}: cannot be read" in unit.reload()
    unit.main.popen.send_signal(signal.SIGHUP)
    unit.main.logs(f"{subscribers}: cannot be read")

    for second in 0, 1:
        frame = drop_frame(machine.root, second, noise(1))
        frame.chmod(0o644 if second else 0o600)
        frame.rename(frames / frame.name)
    unit.main.logs("may not be read")
    assert unit.main.metric("bridge_gaps_total", reason="unreadable") == 1

    code = f"import eigenburst.io.transport.publisher as p; p.check_bindable('ipc://{frames}/x')"
    assert "may not be written" in unit.spawn(["python", "-c", code]).wait(1).stderr


def test_the_bridge_sees_mounts_under_dev_shm():
    # systemd builds a private /dev with a bind of /dev/shm that leaves out the mounts below it.
    lines = read_unit("eigenburst-bridge@H1")
    assert (lines["PrivateDevices"], lines["DevicePolicy"]) == ([], ["closed"])


@pytest.mark.parametrize("name", UNITS)
def test_a_reload_checks_the_very_arguments_of_the_start(name):
    lines = read_unit(name)
    assert lines["ExecReload"][0].replace(" --check", "") == lines["ExecStart"][0]
    assert (lines["RuntimeDirectory"], lines["RuntimeDirectoryPreserve"]) == (
        ["eigenburst"],
        ["yes"],
    )
