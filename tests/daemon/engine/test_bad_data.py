from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.values import gps
from eigenburst_kernels import estimate_spectrum, train
from support.real_data import GW150914_S
from support.strain import (
    START_NS,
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

BOUNCES = [5.5, 17.5, 27.5]
YEAR_NS = 31_557_600 * gps.NS


@pytest.fixture(scope="module")
def stream():
    return list(blocks(with_bounces(30, BOUNCES)))


def searched(stream, **settings):
    engine = Engine(SearchSettings(**settings), kernel_for(4096))
    return engine.run(stream), engine


def assert_all_time_is_entered(findings, seconds):
    assert findings.spans[0].start_ns == START_NS
    assert findings.spans[-1].end_ns == START_NS + seconds * gps.NS
    assert all(first.end_ns == second.start_ns for first, second in pairwise(findings.spans))


@pytest.mark.parametrize("length", [1, 700, 9000])
@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (np.nan, "not_finite"),
        (-np.inf, "not_finite"),
        (0, "zeros"),
        (1.0, "out_of_range"),
        (1e300, "out_of_range"),
    ],
)
def test_bad_samples_become_a_gap(value, reason, length):
    strain = with_bounces(30, BOUNCES)
    strain[40_900 : 40_900 + length] = value
    findings, _ = searched(blocks(strain))
    assert times(findings.triggers) == near(BOUNCES)
    assert findings.seconds()[reason] == pytest.approx(length / 4096, abs=1e-8)
    assert_all_time_is_entered(findings, 30)


def test_missing_blocks_are_on_record(stream):
    findings, _ = searched(stream[:10] + stream[12:])
    assert times(findings.triggers) == near(BOUNCES)
    assert findings.seconds() == pytest.approx(
        {"missing": 2, "settling": 4.25, "analysed": 23.75}, abs=0.01
    )
    assert_all_time_is_entered(findings, 30)


def test_repeats_and_overlaps_cost_nothing(stream):
    both = replace(stream[19], samples=np.concatenate([stream[19].samples, stream[20].samples]))
    findings, engine = searched([*stream[:10], stream[9], *stream[4:20], both, *stream[21:]])
    assert_same_triggers(findings.triggers, searched(stream)[0].triggers)
    assert findings.seconds()["analysed"] == 27.75
    assert engine.dropped == {"repeat": 7}


@pytest.mark.parametrize("shift_ns", [YEAR_NS, 5 * gps.NS, -YEAR_NS])
@pytest.mark.parametrize("position", [0, 1, 10])
def test_one_block_with_a_wrong_time_costs_no_other(stream, shift_ns, position):
    stray = replace(stream[position], gps_ns=stream[position].gps_ns + shift_ns)
    findings, _ = searched([*stream[:position], stray, *stream[position:]])
    assert times(findings.triggers) == near(BOUNCES)
    assert findings.seconds()["analysed"] >= 26.75


def test_the_stream_is_taken_up_again_after_many_blocks_from_the_future(stream):
    future = [replace(block, gps_ns=block.gps_ns + YEAR_NS) for block in stream[8:12]]
    assert times(searched(stream[:8] + future + stream[12:])[0].triggers) == near(BOUNCES)


@pytest.mark.parametrize("slip", [-4096, -100, -1, 1, 100])
def test_a_clock_that_slips_makes_no_trigger(stream, slip):
    later = [replace(block, gps_ns=block.gps_ns + gps.to_ns(slip, 4096)) for block in stream[10:]]
    expected = [BOUNCES[0], *(at + slip / 4096 for at in BOUNCES[1:])]
    assert times(searched(stream[:10] + later)[0].triggers) == near(expected, 0.002)


def test_jitter_under_half_a_sample_is_no_gap(stream):
    jittered = [
        replace(block, gps_ns=block.gps_ns + i % 3 * 50_000) for i, block in enumerate(stream)
    ]
    assert_same_triggers(searched(jittered)[0].triggers, searched(stream)[0].triggers)


def test_float32_strain(stream):
    single = [replace(block, samples=block.samples.astype(np.float32)) for block in stream]
    assert_same_triggers(searched(single)[0].triggers, searched(stream)[0].triggers)


@pytest.mark.parametrize(("mask", "expected"), [(1, BOUNCES), (3, [5.5, 27.5])])
def test_the_state_mask(stream, mask, expected):
    stated = [replace(block, state=1 if 16 <= i < 19 else 3) for i, block in enumerate(stream)]
    findings, _ = searched(stated, state_mask=mask)
    assert times(findings.triggers) == near(expected)
    assert findings.seconds().get("state", 0) == (3 if mask == 3 else 0)


def test_a_change_of_rate(stream):
    faster = list(blocks(with_bounces(20, [6], 8192), 8192, start_ns=START_NS + 30 * gps.NS))
    assert times(found(stream + faster).triggers) == near([*BOUNCES, 36])
    findings, _ = searched(stream + faster)
    assert findings.seconds()["wrong_rate"] == 20
    assert findings.notices == [
        "the kernel is for 4096 Hz but the strain is at 8192 Hz; "
        "train one with --sample-rate 8192, or leave out --kernel"
    ]


def test_data_too_broken_to_train_on_are_on_record():
    strain = noise(40)
    strain[:: 3 * 1024 * 2] = np.nan
    findings = found(strain)
    assert findings.triggers == []
    assert findings.seconds().keys() == {"not_finite", "no_noise_estimate"}
    assert_all_time_is_entered(findings, 40)


@pytest.mark.parametrize("value", [np.nan, 0, np.inf])
@pytest.mark.parametrize("stored", [True, False])
def test_gw150914_is_found_alone_despite_a_gap(data, dimmelmeier, value, stored):
    files = open_files([data / "strain" / "H-H1_GWOSC_16KHZ_R1-1126259447-32.hdf5"], ReadOptions())
    strain = np.concatenate([block.samples for block in files.blocks()])
    kernel = train(dimmelmeier, estimate_spectrum([strain], 16384), 16384) if stored else None
    strain[6 * 16384 : 8 * 16384] = value
    findings = found(blocks(strain, 16384, start_ns=files.segments[0][0]), kernel)
    assert times(findings.triggers, 0) == near([GW150914_S], 0.03)


@pytest.mark.parametrize("sizes", [None, random_sizes(0, 100)])
def test_strain_stuck_at_one_value_is_a_gap(sizes):
    strain = with_bounces(30, BOUNCES) + 1e-18 * np.sin(np.arange(30 * 4096) / 100)
    strain[40_958 : 14 * 4096] = strain[40_958]
    findings, _ = searched(blocks(strain, sizes=sizes))
    assert times(findings.triggers) == near(BOUNCES)
    assert findings.seconds()["frozen"] == pytest.approx(4, abs=0.002)


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize(
    "spoilt",
    [slice(33 * 4096, 56 * 4096, 2048), slice(0, 21 * 4096, 3000), slice(0, 30 * 4096, 9000)],
)
def test_dense_bad_samples_give_the_same_triggers_in_any_blocks(spoilt, stored):
    strain, kernel = noise(90), kernel_for(4096) if stored else None
    strain[spoilt] = np.nan
    whole, small = (
        found(blocks(strain, sizes=sizes), kernel, far_hz=0.5)
        for sizes in ([len(strain)], random_sizes(0, 4096))
    )
    assert_same_triggers(whole.triggers, small.triggers)


def test_junk_at_the_start_does_not_switch_off_the_range_check():
    strain = with_bounces(30, BOUNCES)
    strain[:600], strain[40_000] = np.arange(1, 601), 1.0
    assert times(searched(blocks(strain, sizes=iter(lambda: 256, None)))[0].triggers) == near(
        BOUNCES
    )
