"""Frames that are named oddly, or are long: each is published, or else counted and logged."""

from contextlib import ExitStack

import gwframe
import numpy as np
import pytest

from eigenburst.services.bridge.frame_folder import FrameFolder
from eigenburst.services.bridge.outlet import Outlet
from eigenburst.services.bridge.service import Bridge
from eigenburst.services.bridge.settings import BridgeSettings
from eigenburst.services.skeleton.host import Host
from support.processes import endpoint, wait_for
from support.strain import CHANNEL, START_NS, START_S

RATE = 2048


def write(path, start_s, samples):
    draft = path.with_name(".draft.gwf")
    gwframe.write(draft, {CHANNEL: samples}, START_S + start_s, RATE)
    draft.rename(path)


def drain(folder):
    return [block for _ in range(10) for block in folder.poll()]


@pytest.mark.parametrize(
    ("name", "offset_s", "length_s"),
    [
        ("H-H1_HOFT-{start}-1.gwf", 0.75, 1),
        ("H-H1_HOFT-{start}-0.25.gwf", 0, 0.25),
        ("H-H1_HOFT-{start:.3f}-0.062.gwf", 0, 0.0625),
        ("H-H1_HOFT-{whole}-2.gwf", 0.75, 1),
        ("H-H1_HOFT-{whole}-1.gwf", 0.75, 1),
        ("H-H1_HOFT-{whole}-1.GWF", 0, 1),
        ("h-h1-hoft-{whole}-0001.gwf", 0, 1),
        ("HL-BOTH-{whole}-1.gwf", 0, 1),
        ("H1_{whole}-1.gwf", 0, 1),
        ("{whole}-1.gwf", 0, 1),
    ],
)
def test_every_sample_under_an_odd_name_is_published_once(tmp_path, name, offset_s, length_s):
    strain = np.arange(4 * length_s * RATE, dtype=float)
    for index, samples in enumerate(strain.reshape(4, -1)):
        start = START_S + offset_s + index * length_s
        write(tmp_path / name.format(start=start, whole=int(start)), start - START_S, samples)
    folder = FrameFolder(tmp_path, CHANNEL, None, 60, catch_up=True)
    blocks = drain(folder)
    assert blocks[0].gps_ns == START_NS + round(offset_s * 10**9)
    assert np.array_equal(np.concatenate([block.samples for block in blocks]), strain)
    assert not (folder.gaps or folder.late or folder.ignored)


def test_what_is_passed_over_is_counted_once_and_logged(tmp_path, caplog):
    odd = ["latest.gwf", f"H-X-{START_S}-0.gwf", f"H-X-{START_S}-1.gwf.gz"]
    for name in *odd, f"L-X-{START_S}-1.gwf", ".draft":
        (tmp_path / name).touch()
    folder = FrameFolder(tmp_path, CHANNEL, None, 60, catch_up=False)
    assert drain(folder) == []
    assert folder.ignored == {"name": 3, "other_site": 1}
    assert all(f"{name}: is ignored" in caplog.text for name in (*odd, f"L-X-{START_S}-1.gwf"))


def test_a_long_file_is_not_held_back_because_the_one_before_never_came(tmp_path):
    folder = FrameFolder(tmp_path, CHANNEL, None, 0, catch_up=True)
    for start_s in 0, 256:
        write(tmp_path / f"H-X-{START_S + start_s}-128.gwf", start_s, np.ones(128 * RATE))
        assert drain(folder)[0].gps_ns == START_NS + start_s * 10**9
    assert folder.gap_seconds == {"missing": 128}


@pytest.mark.parametrize(("length_s", "fine_s", "stale_s"), [(1, 9, 11), (256, 300, 400)])
def test_the_bridge_is_ready_between_punctual_frames(
    tmp_path, monkeypatch, length_s, fine_s, stale_s
):
    write(tmp_path / f"H-X-{START_S}-{length_s}.gwf", 0, np.ones(length_s * RATE))
    with ExitStack() as resources:
        settings = BridgeSettings(folder=tmp_path, channel=CHANNEL, to=endpoint())
        bridge = Bridge(settings, Host(resources, None))
        wait_for(lambda: bridge.work() and bridge.readiness()[0])
        for age_s, ready in (fine_s, True), (stale_s, False):
            monkeypatch.setattr(Outlet, "age_s", age_s)
            assert bridge.readiness()[0] == ready
        values = {metric.name: metric.samples[0].value for metric in bridge.metrics()}
    assert fine_s < values["eigenburst_bridge_data_patience_seconds"] < stale_s
