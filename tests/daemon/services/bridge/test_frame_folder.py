import time

import numpy as np
import pytest

from eigenburst.services.bridge.frame_folder import FrameFolder
from support.frames import STATE, drop_frame
from support.strain import CHANNEL, START_S, noise

STRAIN = noise(1)
WAIT_S = 0.2


@pytest.fixture
def folder(tmp_path):
    return FrameFolder(tmp_path, CHANNEL, STATE, WAIT_S, catch_up=True)


def seconds(folder, patiently=True):
    """The seconds that come out, with or without time for files to be given up."""
    blocks = []
    for _ in range(3 if patiently else 1):
        for _ in range(30):
            blocks += folder.poll()
        time.sleep(WAIT_S * patiently)
    return [block.gps_ns / 10**9 - START_S for block in blocks]


def test_files_out_of_order_are_put_in_order(tmp_path):
    folder, out = FrameFolder(tmp_path, CHANNEL, STATE, 60, catch_up=True), []
    for second in 0, 2, 3, 1:
        drop_frame(tmp_path, second, STRAIN)
        out.append(seconds(folder, patiently=False))
    assert out == [[0], [], [], [1, 2, 3]]
    assert not folder.gaps


def test_each_fault_is_a_counted_gap(tmp_path, folder):
    paths = {second: drop_frame(tmp_path, second, STRAIN) for second in (0, 1, 2, 4, 5, 6, 8)}
    paths[1].write_bytes(paths[1].read_bytes()[:9000])
    drop_frame(tmp_path, 7, STRAIN, channel="H1:OTHER")
    assert len(list(folder.poll())) == 1
    paths[5].unlink()
    assert seconds(folder) == [2, 4, 6, 8]
    assert (
        folder.gaps
        == folder.gap_seconds
        == {"unreadable": 1, "missing": 1, "deleted": 1, "no_channel": 1}
    )
    drop_frame(tmp_path, 3, STRAIN)
    assert seconds(folder) == []
    assert folder.late == 1


def test_a_file_that_is_still_being_written_is_waited_for(tmp_path, folder):
    path = drop_frame(tmp_path, 0, STRAIN)
    whole = path.read_bytes()
    path.write_bytes(whole[:-200])
    (tmp_path / f".H-H1_llhoft-{START_S + 1}-1.gwf").write_bytes(whole)
    assert seconds(folder) == []
    path.write_bytes(whole)
    assert seconds(folder) == [0]


def test_one_file_from_the_future_costs_no_other(tmp_path, folder):
    out = []
    for second in 0, 10**6, 1, 2:
        drop_frame(tmp_path, second, STRAIN)
        out += seconds(folder)
    assert out == [0, 1, 2]


def test_the_state_changes_within_a_file(tmp_path, folder):
    drop_frame(tmp_path, 0, STRAIN, states=[3] * 4 + [1] * 12)
    first, second = folder.poll()
    assert (first.state, len(first.samples), second.state) == (3, 1024, 1)
    assert np.array_equal(second.samples, STRAIN[1024:])


def test_it_starts_near_the_newest_file(tmp_path):
    for second in range(20):
        drop_frame(tmp_path, second, STRAIN)
    assert seconds(
        FrameFolder(tmp_path, CHANNEL, None, WAIT_S, catch_up=False), patiently=False
    ) == [*range(4, 20)]


def test_a_lone_file_between_two_long_gaps_holds_nothing_up(tmp_path, folder):
    for second in 0, 100, 200, 201:
        drop_frame(tmp_path, second, STRAIN)
    assert seconds(folder) == [0, 100, 200, 201]


def test_frames_of_another_kind_in_the_folder_hide_nothing(tmp_path):
    folder, out = FrameFolder(tmp_path, CHANNEL, STATE, 60, catch_up=True), []
    for second in range(2):
        other = drop_frame(tmp_path, second, STRAIN, channel="H1:OTHER")
        other.rename(other.with_name(other.name.replace("llhoft", "lldetchar")))
        out += seconds(folder, patiently=False)
        drop_frame(tmp_path, second, STRAIN)
        out += seconds(folder, patiently=False)
    assert (out, folder.gaps) == ([0, 1], {})
