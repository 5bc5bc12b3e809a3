"""`train --glitches` teaches a kernel a family of glitches that the built-in catalogue misses."""

import json
from dataclasses import replace

import numpy as np
import pytest

from eigenburst import load_kernel, save_kernel
from eigenburst.engine.bounce.search import bounce_search
from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst_kernels import Waveform
from support.processes import Processes, strain_frames
from support.strain import CHANNEL, START_S, add, blocks, messages, noise, times, write_gwosc

KNOWN = [6, 9, 12, 15, 18, 21]
INJECTED, BOUNCE = 24.5, 28
"""The bounce is learnt by mistake, and the later ones must stay unflagged all the same."""
GLITCHES, BOUNCES = [6, 12, 18, 30, 36], [9, 21, 33]


def strain_with(seconds, glitches_s, bounces_s, seed):
    """The glitches ring for a few cycles near 600 Hz."""
    strain, random = noise(seconds, seed=seed), np.random.default_rng(seed)
    time = np.arange(-0.1, 0.1, 1 / 4096)
    for at_s in glitches_s:
        cycles = time * random.uniform(560, 620)
        ring = np.exp(-((cycles / 1.5) ** 2)) * np.cos(2 * np.pi * (cycles + random.random() / 8))
        add(strain, 4096, at_s, random.uniform(25, 40), Waveform("ring", time, -1e-21 * ring))
    for at_s in bounces_s:
        add(strain, 4096, at_s, 20)
    return strain


LATER = strain_with(40, GLITCHES, BOUNCES, 2)


def flagged(triggers):
    triggers = messages(triggers)
    assert [round(at_s) for at_s in times(triggers)] == sorted(GLITCHES + BOUNCES)
    return [round(at_s) for at_s in times([t for t in triggers if "glitch" in t["flags"]])]


def live(processes, stream, *arguments):
    source, daemon, listener = processes.daemon(*arguments, "--until-end")
    for block in stream:
        source.socket.send_multipart(strain_frames(block, state=block.state or 3))
    source.end(CHANNEL)
    daemon.wait()
    return listener.drain(100).triggers


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Strain, and kernels from it without and with its glitches."""
    folder = tmp_path_factory.mktemp("own")
    known = strain_with(50, [*KNOWN, INJECTED], [BOUNCE], 1)
    injections = np.where(np.arange(50) == int(INJECTED), 1, 3)
    write_gwosc(folder / "known.hdf5", known, quality=[7] * 50, injections=injections)
    write_gwosc(folder / "later.hdf5", LATER)
    np.save(folder / "known.npy", known)
    rough = [at_s + 0.04 * (-1) ** at_s for at_s in KNOWN]
    listed = [*rough, INJECTED, BOUNCE, 31, 1, 5000]
    (folder / "times.txt").write_text("".join(f"{START_S + at_s}\n" for at_s in listed))
    with Processes(folder) as processes:
        arguments = "--noise", "known.hdf5", "--rank", 8, "--glitches", "times.txt"
        (folder / "log").write_text(processes.run("train", *arguments, "-o", "own.h5").stderr)
    save_kernel(replace(load_kernel(folder / "own.h5"), glitches=None), folder / "plain.h5")
    return folder


def test_a_list_of_times_teaches_a_family_and_stale_checkpoints_do_not_hide_it(folder, processes):
    log = (folder / "log").read_text()
    for words in (
        "used 7 of 11",
        "2 without good strain",
        "1 during a hardware injection",
        "look much like bounces",
        "1 too faint",
    ):
        assert words in log
    scan = folder / "later.hdf5", "--checkpoints", "kept", "--kernel"
    assert flagged(processes.scan(*scan, folder / "plain.h5")) == []
    assert flagged(processes.scan(*scan, folder / "own.h5", "--jobs", 2)) == GLITCHES
    facts = json.loads(processes.run("inspect", folder / "own.h5", "--json").stdout)
    assert facts["own_glitches"] == len(load_kernel(folder / "own.h5").glitches)
    assert facts["synthetic_glitches"] > 0


def test_a_journal_teaches_it_too_and_the_saved_kernel_does_not_hide_it(
    folder, processes, tmp_path
):
    stream = [
        replace(block, state=1 if second == int(INJECTED) else 3)
        for second, block in enumerate(blocks(np.load(folder / "known.npy")))
    ]
    state = "--state-dir", "state", "--injection-mask", 2
    live(processes, stream, *state, "--kernel", folder / "plain.h5")
    assert load_kernel(tmp_path / "state" / "noise.h5").glitches is None
    arguments = "--noise", folder / "known.hdf5", "--rank", 8, "--glitches", "state"
    log = processes.run("train", *arguments, "-o", "own.h5").stderr
    assert "used 7 of 8" in log
    assert "1 during a hardware injection" in log
    own = load_kernel(tmp_path / "own.h5")
    assert own.bank.digest == load_kernel(folder / "plain.h5").bank.digest
    shift = 40 * 10**9
    later = [replace(block, gps_ns=block.gps_ns + shift) for block in blocks(LATER)]
    triggers = live(processes, later, *state, "--kernel", "own.h5")
    assert flagged([t | {"gps_ns": t["gps_ns"] - shift} for t in triggers]) == GLITCHES
    saved = load_kernel(tmp_path / "state" / "noise.h5")
    assert saved.bank.digest != own.bank.digest
    assert np.array_equal(saved.glitches, own.glitches)


def test_a_reload_that_changes_only_the_glitches_takes_effect(folder):
    settings, stream = SearchSettings(), list(blocks(LATER))
    engine = Engine(settings, load_kernel(folder / "plain.h5"), search=bounce_search())
    triggers = [found for block in stream[:15] for found in engine.push(block).triggers]
    triggers += engine.reconfigure(settings, load_kernel(folder / "own.h5")).triggers
    assert flagged(triggers + engine.run(stream[15:]).triggers) == GLITCHES[2:]


def test_nothing_usable_is_an_error_and_writes_no_kernel(folder, processes, tmp_path):
    (tmp_path / "spy.csv").write_text(f"event_time,ifo\n{START_S + 6},L1\n{START_S + 31},H1\n")
    arguments = "train", "--glitches", "spy.csv", "-o", "k.h5"
    line = processes.refused(*arguments, "--noise", folder / "known.hdf5")
    assert "none is usable" in line
    assert "1 of another detector; 1 too faint" in line
    assert "give --noise" in processes.refused(*arguments, "--noise-model", "aligo")
    assert not (tmp_path / "k.h5").exists()
