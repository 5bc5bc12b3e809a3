"""The search for neutrino-driven signals, in the engine."""

import numpy as np
import pytest

from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.settings import SearchSettings
from eigenburst.values.segments import intersect
from eigenburst_kernels import synthetic_explosions, train_spectrogram
from eigenburst_kernels.spectrogram.catalogue import sample_explosion
from eigenburst_kernels.spectrogram.pixels import lapped_transform
from support.explosions import add_explosion, by_slot, map_kernel, unflagged, with_explosions
from support.glitches import glitch
from support.strain import (
    START_NS,
    add,
    assert_same_triggers,
    blocks,
    found,
    near,
    noise,
    random_sizes,
    spectrum,
    spells,
    times,
)


def is_analysed(findings, at_s):
    at_ns = START_NS + round(at_s * 1e9)
    return bool(intersect(findings.analysed, [(at_ns, at_ns + 1)]))


def test_the_rate_in_gaussian_noise_is_the_one_asked_for():
    searches = [found(noise(2048, seed=seed), map_kernel(), far_hz=0.25) for seed in range(4)]
    live_s = sum(findings.seconds()["analysed"] for findings in searches)
    assert live_s > 0.995 * 4 * 2048
    for rate_hz in 0.25, 0.02:
        count = sum(t.far_hz <= rate_hz for findings in searches for t in findings.triggers)
        assert count == pytest.approx(rate_hz * live_s, rel=0.2)


@pytest.mark.parametrize("rate", [1024, 4096, 10_000, 16384])
def test_a_signal_gives_one_trigger_within_three_seconds(rate):
    strain = add_explosion(noise(24, rate), rate, 18.3, 40)
    engine, came = Engine(SearchSettings(), map_kernel(rate)), []
    for block in blocks(strain, rate, iter(lambda: rate // 16, None)):
        came += [(each, block.end_ns) for each in engine.push(block).triggers]
    ((trigger, at_ns),) = came
    assert trigger.search == "spectrogram"
    # At 1024 Hz only the first tenths of a second of the track are in the band.
    assert rate == 1024 or not trigger.flags
    assert times([trigger]) == near([18.3], 0.2)
    assert (at_ns - START_NS) / 1e9 < 18.3 + 3


def test_a_trigger_describes_its_signal():
    """Its track and extent must cover the injection's own whitened power."""
    signal = add_explosion(np.zeros(24 * 4096), 4096, 18, 30)
    (trigger,) = found(noise(24) + signal, map_kernel()).triggers
    frequency = np.fft.rfftfreq(len(signal), 1 / 4096)
    white = np.fft.irfft(np.fft.rfft(signal) / np.sqrt(2048 * spectrum().at(frequency)))
    power, (start_s,) = lapped_transform(white, 64) ** 2, times([trigger])
    after_s, hz = np.meshgrid((np.arange(len(power)) + 1) / 64 - start_s, 32 * np.arange(64) + 16)
    within = (after_s > -0.1) & (after_s < (trigger.end_ns - trigger.gps_ns) / 1e9)
    on_track = np.abs(hz - np.interp(after_s, *np.transpose(trigger.track))) < 200
    assert power.T[within & on_track].sum() > 0.55 * power.sum()
    assert trigger.snr == pytest.approx(30, rel=0.25)
    snippet = trigger.snippet
    first = round((snippet.start_ns - START_NS) / 1e9 * snippet.rate)
    shown = np.mean(snippet.samples.reshape(-1, 256) ** 2, axis=1)
    true = np.mean(white[first:][: len(snippet.samples)].reshape(-1, 256) ** 2, axis=1)
    assert np.corrcoef(shown, true)[0, 1] > 0.9


@pytest.mark.parametrize("track", [True, False])
def test_the_blocks_change_no_trigger_and_no_verdict(track):
    strain = noise(150, seed=2)
    strain[70 * 4096 :] *= 4
    for at_s in 9, 40, 85, 128:
        add_explosion(strain, 4096, at_s, 25 * (1 if at_s < 70 else 4))
    strain[round(41.1 * 4096) : 44 * 4096] = np.nan
    strain[100 * 4096 : 120 * 4096] = 0
    whole = found(strain, map_kernel(), far_hz=0.1, track=track)
    parts = found(
        blocks(strain, sizes=random_sizes(1, 30_000)), map_kernel(), far_hz=0.1, track=track
    )
    assert_same_triggers(whole.triggers, parts.triggers)
    assert whole.spans == parts.spans
    assert sum(whole.seconds().values()) == pytest.approx(150)
    loud = [t for t in whole.triggers if t.log_odds > 0 and t.far_hz < 1e-8]
    assert times(loud) == near([9, 40, 85, 128], 0.3)
    assert not is_analysed(whole, 40), "the gap cut this one short"


@pytest.mark.parametrize("factor", [0.01, 0.3, 0.8, 1.3, 5, 100])
def test_after_a_step_time_is_analysed_only_where_a_signal_is_found(factor):
    for after_s in 0.5, 2, 4, 6.5, 10:
        strain = noise(56, seed=round(2 * after_s))
        strain[32 * 4096 :] *= factor
        quiet = found(strain, map_kernel())
        add_explosion(strain, 4096, 32 + after_s, 25 * factor)
        seen = any(
            abs(at - 32 - after_s) < 0.5 for at in times(found(strain, map_kernel()).triggers)
        )
        assert seen or not is_analysed(quiet, 32 + after_s), after_s
        assert not unflagged(quiet.triggers)
    assert seen
    assert is_analysed(quiet, 45)


def test_a_signal_hidden_by_the_old_filter_is_found_on_a_second_look():
    strain = noise(56)
    strain[: 32 * 4096] *= 30
    triggers = found(add_explosion(strain, 4096, 35, 30), map_kernel()).triggers
    assert times(unflagged(triggers)) == near([35], 0.2)


@pytest.mark.parametrize(("hz", "amplitude"), [(40, 1e-21), (700, 5e-22)])
def test_time_in_which_a_loud_tone_hides_a_signal_is_not_analysed(hz, amplitude):
    time = np.arange(36 * 4096) / 4096
    envelope = np.minimum(3 * (time - 22), 3 * (25 - time)).clip(0, 1)
    strain = add_explosion(noise(36), 4096, 23, 17)
    assert times(found(strain, map_kernel()).triggers) == near([23], 0.2)
    strain += amplitude * np.sin(2 * np.pi * hz * time) * envelope
    whole = found(strain, map_kernel())
    assert any(abs(at - 23) < 0.75 for at in times(whole.triggers)) or not is_analysed(whole, 23)
    assert whole.seconds()["insensitive"] < 3
    assert found(blocks(strain, sizes=random_sizes(0, 4096)), map_kernel()).spans == whole.spans


@pytest.mark.parametrize("snr", [200, 10_000])
def test_a_very_loud_signal_gives_one_trigger_and_loses_no_time(snr):
    strain = add_explosion(noise(24), 4096, 18.1, snr)
    findings = found(blocks(strain, sizes=iter(lambda: 1024, None)), map_kernel())
    assert times(findings.triggers) == times(unflagged(findings.triggers)) == near([18.1], 0.3)
    assert "insensitive" not in findings.seconds()


def test_a_kernel_with_a_wider_band_can_take_over():
    narrow = map_kernel(8192)
    wide = train_spectrogram(synthetic_explosions(2), spectrum(), 8192, maps=1, band_hz=(30, 3000))
    assert wide.bank.hop > narrow.bank.hop
    strain = add_explosion(add_explosion(noise(30, 8192), 8192, 14.5, 30), 8192, 24, 30)
    engine, findings = Engine(SearchSettings(), narrow), Findings()
    first, stream = 16, list(blocks(strain, 8192))
    for block in stream[:first]:
        findings.add(engine.push(block))
    findings.add(engine.reconfigure(SearchSettings(), wide))
    findings.add(engine.run(stream[first:]))
    assert times(findings.triggers) == near([14.5, 24], 0.3)
    assert sum(findings.seconds().values()) == pytest.approx(30)
    assert not is_analysed(findings, 15.5)


def test_half_are_found_at_the_stated_range():
    kernel = map_kernel()
    range_kpc = kernel.range_kpc(kernel.false_alarms.threshold(1 / 86400))
    waveforms = synthetic_explosions(128)
    snrs = [sample_explosion(w, 4096).snr(spectrum()) * 10 / range_kpc for w in waveforms[::2]]
    strain = with_explosions(list(zip(waveforms[::2], snrs, strict=True)))
    slots = by_slot(found(strain, kernel).triggers, len(snrs))
    assert 0.35 < np.mean([bool(slot) for slot in slots]) < 0.65


def test_unseen_signals_from_snr_15_to_200_stay_unflagged():
    trials = list(zip(synthetic_explosions(40, seed=5), np.geomspace(15, 200, 40), strict=True))
    slots = by_slot(found(with_explosions(trials), map_kernel()).triggers, 40)
    assert sum(bool(unflagged(slot)) for slot in slots) >= 38


def test_short_glitches_of_any_loudness_give_no_unflagged_trigger():
    random, strain = np.random.default_rng(0), noise(12 * 17)
    for slot in range(16):
        kind = ("blip", "click", "tomte", "scattering")[slot % 4]
        add(strain, 4096, 12 * slot + 12, 30 * 6 ** (slot // 4), glitch(kind, random))
    triggers = found(strain, map_kernel()).triggers
    assert len(triggers) >= 8
    assert not unflagged(triggers)


def test_a_signal_beside_a_glitch_stays_unflagged():
    strain = add_explosion(noise(24), 4096, 18, 25)
    add(strain, 4096, 18.6, 60, glitch("blip", np.random.default_rng(0)))
    assert times(unflagged(found(strain, map_kernel()).triggers)) == near([18], 0.3)


def wandering_line(seconds):
    time = np.arange(seconds * 4096) / 4096
    phase = 2 * np.pi * np.cumsum(600 + 150 * np.sin(time / 6)) / 4096
    return 1e-22 * np.sin(phase) * (time > 20)


def test_a_wandering_line_is_flagged():
    triggers = found(noise(120) + wandering_line(120), map_kernel()).triggers
    assert sum("line" in trigger.flags for trigger in triggers) > 5
    assert all("glitch" in trigger.flags for trigger in triggers)


def test_a_signal_beside_a_wandering_line_stays_unflagged():
    strain = add_explosion(noise(48) + wandering_line(48), 4096, 37, 25)
    assert times(unflagged(found(strain, map_kernel()).triggers)) == near([37], 0.3)


def test_spells_of_raised_noise_are_flagged_and_are_not_called_analysed():
    findings = found(spells(3), map_kernel(), far_hz=0.02)
    assert sum("raised_noise" in trigger.flags for trigger in findings.triggers) > 25
    assert len(unflagged(findings.triggers)) < 2 * 0.02 * 512
    assert 10 < findings.seconds()["insensitive"] < 150


def test_the_notice_of_a_kernel_that_does_not_fit_names_its_search():
    (notice,) = found(3 * noise(20), map_kernel()).notices
    assert notice.startswith("the spectrogram kernel does not fit the data")
