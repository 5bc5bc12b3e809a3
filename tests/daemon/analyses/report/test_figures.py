"""What a report draws from each kind of material, and that its waveform lies on the signal."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from eigenburst import save_kernel
from eigenburst.analyses.report.rendering import Extras, render, strain_needed
from eigenburst.analyses.report.whitening import whiten
from eigenburst.io.store.folder import NOISE_FILE, StateFolder
from eigenburst.io.store.writer import JournalWriter
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Segment
from eigenburst_kernels import Recipe
from support.explosions import add_explosion
from support.reports import ALERT, BOUNCE_S, SNR, Reading, answer, scene
from support.strain import BEST, START_NS, add, blocks, kernel_for, noise

S = 10**9


@pytest.fixture
def drawn(monkeypatch):
    """The first axis of each figure, in order. Nothing is painted, which is most of the cost."""
    axes = []
    monkeypatch.setattr(Figure, "savefig", lambda self, *_, **__: axes.append(self.axes[0]))
    return axes


def bare(event, **changes):
    """As JSON Lines give it, with no snippets."""
    triggers = (replace(each, snippet=None, **changes) for each in event.triggers)
    return replace(event, triggers=tuple(triggers))


def state_folders(path):
    for trigger in scene().event.triggers:
        own = path / trigger.channel[:2]
        with StateFolder(own) as folder, closing(JournalWriter(folder)) as journal:
            journal.add(trigger)
        save_kernel(kernel_for(4096, BEST), own / NOISE_FILE)


def signal_alone(site, times_s):
    """The injection as whitening leaves it: strain with it, less the same strain without."""
    quiet = noise(24, seed=[*SNR].index(site))
    loud = add(quiet.copy(), 4096, BOUNCE_S[site], SNR[site])
    (first,), (second,) = (whiten(blocks(each), Recipe()).stretches for each in (loud, quiet))
    own_s = (first.start_ns - START_NS) / S + np.arange(len(first.samples)) / 4096
    near = np.abs(own_s - BOUNCE_S[site]) < 0.2
    return np.sinc(4096 * (times_s[:, None] - own_s[near])) @ (first.samples - second.samples)[near]


@pytest.mark.parametrize(
    ("source", "caption"),
    [
        ("strain", "Strain from 30 to 1700 Hz. In red"),
        ("journal", "the best fit of the kernel's catalogue."),
        ("snippet", "the best fit of the built-in catalogue, whitened as for design noise."),
    ],
)
def test_the_best_waveform_lies_on_the_injection_in_time_and_sign(tmp_path, drawn, source, caption):
    event = scene().event if source == "snippet" else bare(scene().event)
    if source == "journal":
        state_folders(tmp_path)
    extras = Extras(strain=scene().strain if source == "strain" else (), inputs=[tmp_path])
    report = Reading(render(answer(loudest=event), extras))
    assert [title[:7] for title in report.pictures["strain"]] == ["H1: SNR", "L1: SNR"]
    assert report.text.count(caption) == 2
    assert report.text.count(", upside down,") == 1
    for site, axis in zip(SNR, drawn, strict=False):
        (times_ms, strain), (_, waveform) = (line.get_data() for line in axis.lines)
        times_s = float(axis.get_xlabel().split()[-1]) - START_NS / S + times_ms / 1e3
        times_s += (min(each.gps_ns for each in event.triggers) % 100_000) / S
        peak = np.abs(waveform).argmax()
        assert times_s[peak] == pytest.approx(BOUNCE_S[site], abs=1e-3)
        # A bounce is a trough.
        assert np.sign(waveform[peak]) == -np.sign(SNR[site])
        signal = signal_alone(site, times_s)
        assert np.sum((waveform - signal) ** 2) < 0.25 * np.sum(signal**2)
        assert np.std(strain - waveform) == pytest.approx(0.92, abs=0.15)


def test_strain_at_a_high_rate_with_a_gap_keeps_its_times_and_its_scale():
    strain = add(noise(20, 16384), 16384, 15, 60).astype("f4")
    strain[8 * 16384 : 9 * 16384] = np.nan
    given = list(blocks(strain, 16384))
    white = whiten([*given[::-1], *given[3:5]], Recipe()).between(START_NS, START_NS + 20 * S)
    assert white.rate == 4096
    assert np.nanargmin(white.samples) / 4096 == pytest.approx(15, abs=1e-3)
    held = np.isfinite(white.samples).reshape(20, -1).all(axis=1)
    assert np.flatnonzero(held).tolist() == [2, 3, 4, 5, 6, *range(11, 19)]
    assert np.nanstd(white.samples[: 14 * 4096]) == pytest.approx((1670 / 2048) ** 0.5, abs=0.05)
    assert np.nanmax(np.abs(white.samples[: 14 * 4096])) < 5


def test_triggers_alone_give_their_matches_the_background_and_the_sky(drawn):
    report = Reading(render(answer(loudest=bare(scene().event)), Extras()))
    assert [*report.pictures] == ["strain", "background", "sky"]
    assert "There is no strain and no snippet of H1, L1 to show." in report.text
    for site, line in zip(SNR, drawn[0].lines, strict=False):
        times_ms, snrs = line.get_data()
        best = np.abs(snrs).argmax()
        assert snrs[best] == pytest.approx(SNR[site], abs=3)
        assert times_ms[best] == pytest.approx(1e3 * (BOUNCE_S[site] - 12), abs=0.5)
    report = Reading(render(answer(loudest=bare(scene().event, evidence=None)), Extras()))
    assert [*report.pictures] == ["background"]
    assert "There is no sky map, since" in report.text


def test_a_spectrogram_trigger_has_its_track_over_the_power_of_the_strain(drawn):
    track = (0.1, 400.0), (0.5, 800.0)
    times = {"gps_ns": START_NS + 14 * S, "start_ns": START_NS + 14 * S}
    trigger = Trigger(
        channel="H1:A", search="spectrogram", statistic=40, snr=40, track=track, **times
    )
    trigger = replace(trigger, end_ns=trigger.gps_ns + S // 2)
    strain = blocks(add_explosion(noise(24), 4096, 14, 40), channel="H1:A")
    report = Reading(render(answer(loudest=trigger), Extras(strain=strain)))
    assert report.pictures["spectrograms"] == ["H1: SNR 40.0", "H1"]
    assert drawn[1].lines[0].get_xydata().tolist() == [[0.1, 400], [0.5, 800]]
    for axis, bounce_s in (drawn[1], 0), (drawn[2], 1.7):
        power, (left, right, *_) = axis.images[0].get_array(), axis.images[0].get_extent()
        loudest_s = left + (right - left) * (power.sum(axis=0).argmax() + 0.5) / power.shape[1]
        assert 0 < loudest_s - bounce_s < 0.5


def test_material_that_is_of_no_use_is_named_and_the_rest_is_drawn(tmp_path, drawn):
    def damaged():
        yield from (block for block in scene().strain if block.channel == "H1:A")
        yield from blocks(noise(2), channel="L1:A", start_ns=ALERT.gps_ns)
        yield from blocks(noise(2), channel="H1:B")
        raise InputError("V1.gwf: is cut short")

    (tmp_path / "journal.sqlite").write_text("no database" * 100)
    event = bare(scene().event)
    broken = replace(event.triggers[0], evidence=replace(event.triggers[0].evidence, matches=b"1"))
    event = replace(event, triggers=(broken, *event.triggers[1:]))
    extras = Extras(strain=damaged(), inputs=[tmp_path])
    report = Reading(render(answer(loudest=event), extras))
    assert (len(report.pictures["strain"]), report.pictures["spectrograms"]) == (1, ["H1"])
    for words in (
        "L1: the strain cannot be whitened, since a noise estimate needs 4 s",
        "H1:B is not shown, since H1:A is.",
        "V1.gwf: is cut short",
        "cannot be read as a journal",
        "The catalogue's matches could not be drawn",
    ):
        assert words in report.text


def test_a_long_window_is_shown_about_its_candidate(drawn):
    long = answer(loudest=scene().event, window=Segment(START_NS - 900 * S, START_NS + 100 * S))
    assert (np.array(strain_needed(long)) - START_NS) / S == pytest.approx([-18, 42], abs=0.1)
    report = Reading(render(long, Extras(strain=scene().strain)))
    assert report.pictures["spectrograms"] == ["H1", "L1"]
    assert "Only 40 s of the window are shown." in report.text
