"""A bounce that comes 10 s after any change of the noise is found, and its time is analysed."""

import numpy as np
import pytest

from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst.values.segments import subtract
from support.histories import Noise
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

CHANGE_S = 43.3
BOUNCES = [CHANGE_S + after for after in (10, 13, 19, 30)]
CHANGES = {
    "relock": (Noise(white=1e-37), 1),
    "a small step up": (Noise(gain=1 / 2), 1),
    "a huge step up": (Noise(gain=1e-6), 1),
    "a huge step down": (Noise(gain=1e3), 1e-3),
    "loud high frequencies go": (Noise(loud_above_hz=200), 1),
    "a low-pass filter goes": (Noise(band=(0, 150)), 1),
}


def changed(before, gain):
    strain = gain * with_bounces(80, BOUNCES)
    strain[: round(CHANGE_S * 4096)] = before.strain(
        round(CHANGE_S * 4096), 4096, np.random.default_rng(1)
    )
    return strain


def assert_found_and_unflagged(findings, bounces=BOUNCES):
    later = [t for t in findings.triggers if times([t])[0] > CHANGE_S + 9.9]
    assert times(later) == near(bounces)
    assert [(t.flags, t.snr > 15) for t in later] == [((), True)] * len(bounces)
    recovered = START_NS + round(1e9 * (CHANGE_S + 10)), START_NS + 79 * 10**9
    assert subtract([recovered], findings.analysed) == []


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_of_the_noise(change):
    assert_found_and_unflagged(found(changed(*CHANGES[change])))


@pytest.mark.parametrize("recipe", [None, BEST])
@pytest.mark.parametrize(
    ("hz", "size"), [(35, 1e-20), (180, 3e-21), (710, 1e-19), (1450, 1e-21), (1660, 2e-21)]
)
def test_a_line_that_switches_on(hz, size, recipe):
    time = np.arange(80 * 4096) / 4096
    strain = with_bounces(80, BOUNCES) + size * np.sin(2 * np.pi * hz * time) * (time > CHANGE_S)
    assert_found_and_unflagged(found(strain, kernel_for(4096, recipe)))


def test_a_change_just_before_a_renewal_takes_over():
    """The renewal was fitted to the old noise, and must not bring the old filters back."""
    start_ns = (START_NS // (512 * 10**9) * 512 - 40) * 10**9
    strain = changed(*CHANGES["relock"])
    triggers = found(blocks(strain, start_ns=start_ns)).triggers
    assert times(triggers, start_ns)[-4:] == near(BOUNCES)


def test_a_bounce_that_the_old_filters_missed_is_found_on_a_second_look():
    strain = add(changed(*CHANGES["relock"]), 4096, CHANGE_S + 4, 20)
    engine, late_s = Engine(SearchSettings()), []
    for second, block in enumerate(blocks(strain), 1):
        late_s += [
            second - at
            for at in times(engine.push(block).triggers)
            if abs(at - CHANGE_S - 4) < 0.01
        ]
    assert len(late_s) == 1
    assert 2 < late_s[0] < 6


@pytest.mark.parametrize("change", ["relock", "a small step up"])
def test_block_sizes_change_nothing_across_a_change(change):
    strain = changed(*CHANGES[change])
    whole, small = (
        found(blocks(strain, sizes=sizes), far_hz=0.5)
        for sizes in ([len(strain)], random_sizes(0, 4096))
    )
    assert_same_triggers(whole.triggers, small.triggers)
    assert whole.spans == small.spans
    assert whole.seconds()["insensitive"] > 3


def test_steady_noise_and_bounces_cost_no_time_and_no_refit():
    engine = Engine(SearchSettings(), kernel_for(4096, BEST))
    findings = engine.run(blocks(with_bounces(300, np.arange(5, 299, 7.1))))
    assert findings.seconds().keys() == {"analysed", "settling"}
    assert engine.kernel_changes <= 3


def test_a_spell_of_loud_noise_is_on_record():
    strain = noise(30)
    strain[20 * 4096 : 22 * 4096] += 1.5 * noise(2, seed=1) * np.hanning(8192) ** 0.2
    (span,) = [s for s in found(strain, kernel_for(4096)).spans if s.reason == "insensitive"]
    assert [(time - START_NS) / 1e9 for time in span.segment] == pytest.approx([20, 22], abs=0.35)


def test_fixed_filters_in_far_quieter_noise_are_not_said_to_be_searching():
    findings = found(with_bounces(30, [20]) / 10, kernel_for(4096), track=False)
    assert (findings.triggers, findings.analysed) == ([], [])
    assert findings.seconds()["insensitive"] > 27
