"""Triggers depend on the data and the settings alone."""

from concurrent.futures import ThreadPoolExecutor
from itertools import repeat

import numpy as np
import pytest

from eigenburst.engine.bounce import filtering
from eigenburst.engine.bounce.search import bounce_search
from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst.values import gps
from support.strain import (
    BEST,
    START_NS,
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


@pytest.mark.parametrize(("rate", "seed"), [(4096, 0), (4096, 1), (16384, 2), (20000, 3)])
def test_the_streamed_statistic_is_the_direct_sum(rate, seed):
    kernel, strain, traces = kernel_for(rate), noise(22, rate, seed), []
    engine = Engine(
        SearchSettings(track=False), kernel, search=bounce_search(tap=traces.append, exact=True)
    )
    engine.run(blocks(strain, rate, random_sizes(seed, 6 * rate)))
    streamed = np.concatenate([trace.statistic for trace in traces])
    first = gps.to_index(traces[0].start_ns - START_NS, rate) + kernel.bank.delay
    assert first + len(streamed) == len(strain)
    edges = np.cumsum([len(trace.statistic) for trace in traces])[:-1]
    chosen = np.concatenate(
        [edges - 1, edges, np.random.default_rng(seed).integers(len(streamed), size=300)]
    )
    filters = kernel.bank.taps[:, ::-1]
    for index in chosen[chosen >= rate // 4]:
        window = strain[first + index + 1 - filters.shape[1] : first + index + 1]
        assert streamed[index] == pytest.approx(
            kernel.bank.weights @ (filters @ window) ** 2, rel=1e-7, abs=1e-9
        )


def eventful(rate, seed):
    """Bounces on a block edge and an epoch's end, a loud one, gaps, and a step in the noise."""
    strain = with_bounces(100, [9, 31.94, 47.99], rate, seed)
    strain += 5e-19 * np.sin(30 * np.arange(len(strain)) / rate)
    add(strain, rate, 21.5, 3000)
    strain[37 * rate + 5 : 38 * rate] = np.nan
    strain[55 * rate : 55 * rate + 3] = 0
    strain[60 * rate :] *= np.minimum(1 + np.arange(40 * rate) / rate, 1.5)
    return strain


@pytest.mark.parametrize(
    ("rate", "stored", "track"),
    [
        (4096, True, True),
        (4096, False, True),
        (4096, False, False),
        (16384, True, False),
        (16384, True, True),
        (20000, False, True),
    ],
)
def test_neither_block_sizes_nor_the_fast_path_change_anything(rate, stored, track, monkeypatch):
    strain, kernel = eventful(rate, seed=rate), kernel_for(rate) if stored else None
    plain = found(strain, kernel, rate=rate, exact=True, far_hz=0.3, track=track)
    assert len(plain.triggers) > 15
    for sizes in random_sizes(1, 20 * rate), random_sizes(2, rate // 2), [len(strain)]:
        other = found(blocks(strain, rate, sizes), kernel, far_hz=0.3, track=track)
        assert_same_triggers(plain.triggers, other.triggers)
        assert other.seconds() == pytest.approx(plain.seconds(), abs=0.01)
    # At so loose a threshold long blocks get no first pass in single precision, so force one.
    monkeypatch.setattr(filtering, "_DENSE_HZ", 10)
    rough = found(strain, kernel, rate=rate, far_hz=0.3, track=track)
    assert_same_triggers(plain.triggers, rough.triggers)
    for each in other, rough:
        for mine, its in zip(each.triggers, plain.triggers, strict=True):
            error = np.abs(mine.snippet.samples - its.snippet.samples).max()
            assert error < 1e-4 * np.abs(its.snippet.samples).max()


def test_refits_on_another_thread_give_the_same_triggers():
    strain, settings = eventful(4096, 5), SearchSettings(far_hz=0.3)
    with ThreadPoolExecutor(1) as executor:
        engine = Engine(settings, kernel_for(4096), executor=executor)
        threaded = engine.run(blocks(strain))
    assert engine.kernel_changes >= 3
    assert_same_triggers(threaded.triggers, found(strain, kernel_for(4096), far_hz=0.3).triggers)


def test_single_samples_work_as_blocks():
    strain, kernel = with_bounces(4, [3.2], 1024), kernel_for(1024)
    assert times(found(blocks(strain, 1024, repeat(1)), kernel).triggers) == near([3.2])


@pytest.mark.parametrize("recipe", [None, BEST])
def test_a_trigger_just_at_the_threshold(recipe):
    from eigenburst_kernels import log_tail

    kernel, strain = kernel_for(16384, recipe), noise(12, 16384, seed=8)
    # Slow swings as large as a real detector's make single precision matter.
    strain += 1e-18 * np.sin(np.arange(len(strain)) / 400)
    peak = kernel.bank.statistic(strain)[4097:].max()
    for factor, count in (1 - 3e-5, 1), (1 + 3e-5, 0):
        pfa = np.exp(log_tail(peak * factor, kernel.bank.weights))
        assert len(found(strain, kernel, rate=16384, pfa=pfa, track=False).triggers) == count


def test_time_stays_exact_off_the_whole_second():
    strain, start_ns = with_bounces(12, [8], 16384), START_NS + 399_902_344 + 12_345
    shifted = found(
        blocks(strain, 16384, random_sizes(0, 9000), start_ns), kernel_for(16384), track=False
    )
    (whole,) = found(strain, kernel_for(16384), rate=16384, track=False).triggers
    assert abs(shifted.triggers[0].gps_ns - start_ns - (whole.gps_ns - START_NS)) <= 1


@pytest.mark.parametrize("snr", [15, 1000])
def test_a_trigger_needs_little_data_after_the_bounce(snr):
    engine = Engine(SearchSettings(), kernel_for(16384, BEST))
    strain = add(noise(8, 16384), 16384, 6, snr)[: round(6.125 * 16384)]
    (trigger,) = [
        trigger
        for block in blocks(strain, 16384, repeat(1024))
        for trigger in engine.push(block).triggers
    ]
    assert trigger.flags == ()
    assert trigger.start_ns <= trigger.gps_ns < trigger.end_ns
    assert trigger.snr == pytest.approx(snr, rel=0.25)
    assert trigger.statistic == pytest.approx(
        kernel_for(16384, BEST).bank.weights @ np.square(trigger.amplitudes)
    )
    assert 100 < trigger.frequency_hz < 700
