"""A clear peak is published before the wait for a higher one is over, and is the same trigger."""

from itertools import repeat

import numpy as np
import pytest
from scipy import signal

from eigenburst.engine.bounce import search
from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst_kernels import Recipe, synthetic_waveforms
from eigenburst_kernels.filtering.forecast import Forecast
from support.strain import (
    BEST,
    add,
    assert_same_triggers,
    blocks,
    found,
    kernel_for,
    near,
    noise,
    random_sizes,
    times,
    with_bounces,
)


def varied_bounces(rate):
    strain = noise(20, rate, seed=4)
    waveforms, snrs = synthetic_waveforms(12, seed=8), np.geomspace(9, 3000, 12)
    for at, (waveform, snr) in enumerate(zip(waveforms, snrs, strict=True)):
        add(strain, rate, 4 + 1.27 * at, snr, waveform)
    return strain


@pytest.mark.parametrize(("rate", "wait_s"), [(16384, 0.075), (4096, 0.062)])
@pytest.mark.parametrize("recipe", [None, BEST])
def test_a_clear_bounce_is_published_once_its_own_strain_has_come(rate, wait_s, recipe):
    strain, kernel = with_bounces(6, [5], rate, snr=12), kernel_for(rate, recipe)
    engine = Engine(SearchSettings(), kernel)
    engine.prepare()
    first, rest = blocks(strain, rate, [round((5.002 + wait_s) * rate), rate])
    assert times(engine.push(first).triggers) == near([5])
    engine.prepare()
    assert not engine.run([rest]).triggers


@pytest.mark.parametrize("rate", [16384, 4096])
def test_the_triggers_are_those_of_the_full_wait_whatever_the_blocks(rate, monkeypatch):
    strain, kernel = varied_bounces(rate), kernel_for(rate, BEST)
    early = found(strain, kernel, rate=rate)
    for sizes in repeat(rate // 16), random_sizes(1, rate):
        live = found(blocks(strain, rate, sizes), kernel).triggers
        assert_same_triggers(early.triggers, live)
        assert [t.end_ns for t in live] == [t.end_ns for t in early.triggers]
    monkeypatch.setattr(search, "settle_early", lambda peak, reach, history: None)
    patient = found(strain, kernel, rate=rate)
    assert_same_triggers(early.triggers, patient.triggers)
    assert early.spans == patient.spans
    for key in "log_odds", "consistency":
        wanted = [getattr(each, key) for each in patient.triggers]
        assert [getattr(each, key) for each in early.triggers] == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("recipe", [None, BEST])
@pytest.mark.parametrize("later_s", [0.01, 0.03, 0.048])
def test_a_louder_bounce_within_reach_is_foreseen(recipe, later_s):
    strain = add(with_bounces(7, [5], 16384, snr=15), 16384, 5 + later_s, 22)
    live = found(blocks(strain, 16384, repeat(256)), kernel_for(16384, recipe)).triggers
    assert times(live) == near([5 + later_s])


def test_a_transient_that_is_still_under_way_waits_in_full():
    strain = with_bounces(6, [5], snr=12)
    hum = np.sin(2 * np.pi * 1400 / 4096 * np.arange(400)) * np.hanning(400)
    strain[round(5.01 * 4096) :][:400] += 1.5e-21 * hum
    engine = Engine(SearchSettings(), kernel_for(4096))
    first, rest = blocks(strain, 4096, [round(5.08 * 4096), 4096])
    assert not engine.push(first).triggers
    assert times(engine.push(rest).triggers) == near([5])


def test_filters_that_are_about_to_be_refitted_leave_the_bounce_to_the_second_look():
    strain, kernel = noise(30, seed=1), kernel_for(4096, BEST)
    strain[round(18.5 * 4096) :] *= 0.3
    (trigger,) = found(add(strain, 4096, 25.92, 12), kernel).triggers
    assert trigger.kernel != kernel.bank.digest


def test_a_glitch_that_nothing_foretold_does_not_cost_the_bounce_its_trigger():
    strain, kernel = with_bounces(8, [5], 16384), kernel_for(16384, BEST)
    strain[round(5.08 * 16384)] += 1e-17
    offline = found(strain, kernel, rate=16384).triggers
    assert times(offline)[:1] == near([5])
    assert_same_triggers(offline, found(blocks(strain, 16384, repeat(256)), kernel).triggers)


@pytest.mark.parametrize("rate", [4096, 16384, 20000])
def test_the_forecast_is_the_output_while_no_strain_is_missing(rate):
    bank, strain = kernel_for(rate, BEST).bank, noise(3, rate)
    white, *outputs = (signal.fftconvolve(strain, h, "valid") for h in (bank.whitener, *bank.taps))
    length = bank.shapes.shape[1]
    start, stop = (length + 40) * bank.step, (2 * length - 40) * bank.step
    forecast = Forecast(bank.short_taps, bank.step)
    foreseen = forecast.outputs(white[:: bank.step][: 2 * length], start, stop)
    assert np.abs(foreseen - np.array(outputs)[:, start:stop]).max() < 1e-3


def test_filters_of_another_kind_wait_in_full():
    kernel = kernel_for(4096, Recipe(method="alf"))
    assert kernel.bank.short_taps is None
    assert times(found(with_bounces(8, [5], snr=30), kernel).triggers) == near([5], 0.01)
