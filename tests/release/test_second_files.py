"""The kernels, journals and exports that release 0.2.0 stored open whole.

They come from simulated strain at 1024 Hz, with a bounce at 14.5 s and explosions at 14.5 and 30 s.
`run/` is the state folder of H1's daemon, which ran both searches until 40 s, and again from 44 to
46 s with a look-back. `export/` is its export in every format.
"""

import json
import shutil

import msgpack
import numpy as np
import pytest

from eigenburst import load_kernel
from eigenburst.io.formats.messages.reports import parse_trigger
from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.io.formats.triggers.reading import read_trigger_file
from eigenburst.io.store.journal import read_trigger_sets
from eigenburst.io.store.lookup import stored_snippet
from release.opening import assert_whole, copied, rows
from release.record import SECOND, assert_kept, assert_none, losses, shape
from support.commands import printed
from support.look_backs import recorded, samples_of
from support.processes import json_lines
from support.strain import START_NS, START_S, near, times

EXPORT = "H1-TEST_EIGENBURST{}-1200000000-46.{}".format


@pytest.mark.parametrize("name", ["own-glitches", "run/noise", "run/spectrogram-noise"])
def test_a_kernel_loads_whole(name, tmp_path):
    assert_whole(SECOND / f"{name}.h5", tmp_path)


def test_a_refitted_kernel_has_kept_the_detectors_own_glitches():
    for name in "own-glitches.h5", "run/noise.h5":
        assert len(load_kernel(SECOND / name).glitches) == 2


def test_the_journal_is_exported_as_it_was(tmp_path):
    printed("export", copied("run", tmp_path), "-o", f"{tmp_path}/out/", "--format", "jsonl")
    old, new = (
        json_lines((each / EXPORT("", "jsonl")).read_text())
        for each in (SECOND / "export", tmp_path / "out")
    )
    assert len(old) == 6
    assert_none(line for pair in zip(old, new, strict=True) for line in losses(*pair))
    for name in EXPORT("_ACCOUNT", "txt"), EXPORT("_SEGMENTS", "txt"):
        assert (tmp_path / "out" / name).read_text() == (SECOND / "export" / name).read_text()


def test_the_journal_gives_each_triggers_snippet(tmp_path):
    journal = copied("run", tmp_path) / "journal.sqlite"
    (found,) = read_trigger_sets(journal)
    packed = dict(rows(journal, "SELECT id, snippet FROM triggers"))
    assert len(found.triggers) == len(packed)
    for trigger in found.triggers:
        snippet, old = stored_snippet(journal, trigger), msgpack.unpackb(packed[trigger.id])
        assert (snippet.start_ns, snippet.rate) == (old["start_ns"], old["rate"])
        assert np.array_equal(snippet.samples, np.frombuffer(old["samples"], "<f4"))


def test_a_pruned_journal_keeps_its_loud_trigger_and_says_what_was_pruned(tmp_path):
    journal = shutil.copyfile(SECOND / "pruned-journal.sqlite", tmp_path / "journal.sqlite")
    printed("export", journal, "-o", f"{tmp_path}/out/", "--format", "jsonl")
    (triggers,), (account,) = (tmp_path.glob(f"out/*{end}") for end in (".jsonl", "ACCOUNT*"))
    assert times(json_lines(triggers.read_text())) == [450, *range(4450, 8000, 400)]
    assert account.read_text().splitlines()[1:3] == [
        "1200000000.000000000,1200004400.000000000,pruned",
        "1200004400.000000000,1200008000.000000000,analysed",
    ]


@pytest.mark.parametrize("suffix", ["jsonl", "h5", "csv", "xml"])
def test_an_export_has_its_triggers_its_time_and_its_ranges(tmp_path, suffix):
    path = SECOND / "export" / EXPORT("", suffix)
    old = json_lines(path.with_suffix(".jsonl").read_text())
    columns = path.with_suffix(".csv").read_text().partition("\n")[0].split(",")[1:]
    keys = {"csv": columns, "xml": ["gps_ns", "search", "snr"]}.get(suffix, old[0].keys() - {"v"})
    if suffix in ("h5", "xml"):  # These need no list of segments beside them.
        path = shutil.copyfile(path, tmp_path / path.name)
    (found,) = read_trigger_file(path)
    for was, now in zip(map(parse_trigger, old), found.triggers, strict=True):
        for key in keys:
            value, rounded = getattr(was, key), (suffix, key) == ("xml", "snr")
            assert getattr(now, key) == (pytest.approx(value) if rounded else value), key
    for search in "bounce", "spectrogram":
        assert found.analysed_by(search) == [(START_NS + 3_250_000_000, START_NS + 38_750_000_000)]
    assert [each.kpc for each in found.ranges] == [50.64, 54.05, 6.32, 6.005]


def test_the_look_back_and_saved_strain_give_every_sample():
    paths = sorted(SECOND.rglob("*.rec"))
    assert len(paths) == 2
    for path in paths:
        start_ns, samples = recorded(path.read_bytes())
        blocks = [*open_files([path], ReadOptions()).blocks()]
        assert blocks[0].gps_ns == start_ns == START_NS + 44 * 10**9
        assert np.array_equal(samples_of(blocks), samples)


def test_a_follow_up_reads_the_journal_and_keeps_its_keys(tmp_path):
    state = copied("run", tmp_path)
    loud, quiet = (
        json.loads(printed("followup", "--json", state, "--at", START_S + at_s, "--window", 1))
        for at_s in (14.5, 20)
    )
    assert times([loud["loudest"]]) == near([14.5])
    assert [each["search"] for each in quiet["exclusions"]] == ["bounce", "spectrogram"]
    assert_kept("followup", {"loud": shape(loud), "quiet": shape(quiet)})
