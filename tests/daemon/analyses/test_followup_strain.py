"""A follow-up of the real searches' triggers, of strain, and with a direction."""

import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from eigenburst.analyses.followup import searching
from eigenburst.analyses.followup.answering import follow_up
from eigenburst.analyses.scan.given_kernels import GivenKernel
from eigenburst.cli import eigenburst
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.values.alerts import Alert, Direction
from eigenburst.values.gps import NS
from eigenburst.values.reports import TriggerSet
from eigenburst_kernels import synthetic_waveforms
from support.explosions import map_kernel
from support.sky import placed_injections, search_site
from support.strain import BEST, START_NS, kernel_for, noise, spectrum, with_bounces

SITES, COUNT, EVERY_S = ("H1", "L1"), 6, 30


def alert(gps_ns, direction=None):
    return Alert(source="typed", series="1", gps_ns=gps_ns, direction=direction)


@pytest.fixture(scope="module")
def faint():
    """Bounces of network SNR 7.5, placed by LAL."""
    pytest.importorskip("lal")
    shapes, random = dict.fromkeys(SITES, spectrum()), np.random.default_rng(0)
    plans, places = placed_injections(
        synthetic_waveforms(COUNT), shapes, [7.5] * COUNT, random, EVERY_S, START_NS + 10 * NS
    )
    kernel, sets = kernel_for(4096, BEST), []
    for seed, site in enumerate(SITES):
        found = search_site(site, kernel, 180, seed, plans[site], far_hz=2, track=False)
        sets.append(TriggerSet(f"{site}:A", found.triggers, found.spans))
    return sets, places


def test_a_direction_helps_faint_bounces_even_at_the_edge_of_its_circle(faint):
    sets, places = faint
    gains, shown = [], 0
    for at_ns, *place in places:
        ra, dec = np.degrees(place)
        edge = Direction(ra, dec - np.copysign(5, dec), 5)
        opposite = Direction((ra + 180) % 360, -dec, 5)
        answers = [follow_up(alert(at_ns + 3 * NS, each), sets) for each in (None, edge, opposite)]
        if answers[0].p_value < 0.01:
            assert answers[1].p_value < 0.01
            assert abs(answers[1].loudest.gps_ns - at_ns) < NS // 10
            gains.append([each.loudest.rank - answers[0].loudest.rank for each in answers[1:]])
            shown += 1
    assert shown >= 2
    assert np.mean(gains, axis=0)[0] > 0.5 > -0.5 > np.mean(gains, axis=0)[1]


def test_two_loud_triggers_that_look_like_glitches_are_as_rare_as_such_pairs(faint):
    (sets, ((at_ns, *_), *_)), random = faint, np.random.default_rng(0)

    def answer(others):
        loud = []
        for found in sets:
            first = found.triggers[0]
            keys = {"log10_far_hz": -300.0, "evidence": replace(first.evidence, log_glitch=900.0)}
            times = at_ns + 5 * NS, *(START_NS + random.integers(20 * NS, 170 * NS, others))
            added = [replace(first, gps_ns=int(each), **keys) for each in times]
            loud.append(replace(found, triggers=[*found.triggers, *added]))
        return follow_up(alert(at_ns + 5 * NS), loud, 2)

    said = answer(0)
    assert said.loudest.rank < 20
    assert (said.loudest.gps_ns, said.p_value < 0.01) == (at_ns + 5 * NS, True)
    # Two rates, the 30 ms in which they must meet, and the window's 4 s.
    assert answer(60).p_value > 0.8 * (61 / 178) ** 2 * 0.03 * 4


def test_time_of_another_catalogue_is_no_background(faint):
    (found, _), _ = faint
    upgraded = [
        replace(each, evidence=None) if each.gps_ns < START_NS + 100 * NS else each
        for each in found.triggers
    ]
    said = follow_up(alert(START_NS + 150 * NS), [replace(found, triggers=upgraded)])
    assert said.background.windows == pytest.approx(3, abs=0.3)


def test_strain_is_searched_by_both_searches_and_reported(tmp_path, monkeypatch):
    # The same kernel, which other tests have trained already.
    monkeypatch.setattr(searching, "train_spectrogram", lambda *_: map_kernel())
    np.save(tmp_path / "H1.npy", with_bounces(32, [20], snr=20))
    start_s = START_NS // NS
    arguments = f"--sample-rate 4096 --channel H1:A --start {start_s} --at {start_s + 25} --json"
    result = CliRunner().invoke(
        eigenburst,
        ["followup", str(tmp_path / "H1.npy"), *arguments.split(), "-o", str(tmp_path / "out")],
        catch_exceptions=False,
    )
    said = json.loads(result.stdout)
    assert json.loads((tmp_path / "out" / "report.json").read_text()) == said
    assert "<img" in (tmp_path / "out" / "report.html").read_text()
    own = said["detectors"]["H1"]
    assert abs(said["loudest"]["gps_ns"] - START_NS - 20 * NS) < NS // 50
    assert own["not_analysed_s"]["beyond_record"] == 3
    assert 20 * own["analysed"] + sum(own["not_analysed_s"].values()) == pytest.approx(20)
    assert own["range_kpc"] == own["searches"]["bounce"]["range_kpc"]
    assert own["range_kpc"] > own["searches"]["spectrogram"]["range_kpc"] > 0


def test_strain_beside_its_own_triggers_counts_once(tmp_path, faint):
    (found, _), _ = faint
    np.save(tmp_path / "H1.npy", with_bounces(24, [12], snr=30))
    how = {
        "reading": ReadOptions(channel="H1:A", rate=4096, start_ns=START_NS + 80 * NS),
        "kernels": [GivenKernel("k", kernel_for(4096, BEST))],
    }
    when, strain = alert(START_NS + 90 * NS), tmp_path / "H1.npy"
    deep = follow_up(when, [found, strain], 4, **how)
    assert deep.p_value == follow_up(when, [found], 4).p_value
    shallow = follow_up(when, [replace(found, triggers=[]), strain], 4, **how)
    assert shallow.loudest.snr > 20
    assert shallow.background.windows < 2


@pytest.mark.parametrize(("at_s", "scale", "reason"), [(8, 0, "zeros"), (9e5, 1, "beyond_record")])
def test_strain_that_cannot_be_analysed_gives_its_reason(tmp_path, at_s, scale, reason):
    np.save(tmp_path / "H1.npy", scale * noise(16))
    reading = ReadOptions(channel="H1:A", rate=4096, start_ns=START_NS)
    when = alert(START_NS + int(at_s) * NS)
    said = follow_up(when, [tmp_path / "H1.npy"], 2, reading=reading)
    assert (said.p_value, said.detectors["H1"].not_analysed_s) == (None, {reason: 4})
