import numpy as np
import pytest

from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.values import gps
from eigenburst_kernels import noise_model, train
from support.real_data import GW150914_S
from support.strain import (
    BEST,
    START_NS,
    add,
    blocks,
    found,
    kernel_for,
    near,
    noise,
    times,
    with_bounces,
)


def test_with_no_kernel_the_first_seconds_are_searched_once_trained():
    engine, stream = Engine(SearchSettings()), list(blocks(with_bounces(16, [3, 9])))
    arrivals = [
        (second, trigger)
        for second, block in enumerate(stream, 1)
        for trigger in engine.push(block).triggers
    ]
    assert [second for second, _ in arrivals] == [14, 14]
    assert times(trigger for _, trigger in arrivals) == near([3, 9])


def test_a_short_file_is_trained_on_at_its_end():
    assert times(found(with_bounces(8, [5])).triggers) == near([5])


@pytest.mark.parametrize("offset_s", [-0.0485, -0.047, -0.046, 0])
def test_a_swap_of_filters_loses_nothing_and_doubles_nothing(offset_s):
    engine = Engine(SearchSettings(), kernel_for(4096))
    findings = engine.run(blocks(with_bounces(60, [20, 48 + offset_s, 55])))
    assert engine.kernel_changes == 2
    assert times(findings.triggers) == near([20, 48 + offset_s, 55])
    assert findings.triggers[0].kernel != findings.triggers[2].kernel
    assert findings.seconds()["analysed"] == pytest.approx(57.75, abs=0.01)


def test_a_new_line_is_notched_out():
    time = np.arange(160 * 4096) / 4096
    strain = noise(160) + 3e-21 * np.sin(2 * np.pi * 180 * time) * (time / 5 - 8).clip(0, 1)
    add(strain, 4096, 150, 15)
    assert times(found(strain, kernel_for(4096)).triggers)[-1:] == near([150])
    assert not any(at > 149 for at in times(found(strain, kernel_for(4096), track=False).triggers))


@pytest.mark.parametrize("factor", [1.3, 60])
def test_without_tracking_a_kernel_that_does_not_fit_is_reported_and_does_not_flood(factor):
    engine = Engine(SearchSettings(track=False), kernel_for(4096))
    findings = Findings()
    for block in blocks(factor * with_bounces(60, [40])):
        findings.add(engine.push(block))
    assert times(findings.triggers) == near([40])
    assert findings.triggers[0].flags == ("kernel_mismatch",)
    assert findings.triggers[0].kernel == kernel_for(4096).bank.digest
    assert engine.condition().level.mismatch
    assert engine.condition().level.variance == pytest.approx(factor**2, rel=0.1)
    assert "does not fit" in findings.notices[0]


def test_a_design_curve_on_real_strain(data):
    kernel = train(None, noise_model("aligo"), 4096)
    files = open_files([data / "strain" / "H-H1_LOSC_4_V2-1126259446-32.hdf5"], ReadOptions())
    tracked = found(files.blocks(), kernel)
    assert times(tracked.triggers, 0) == near([GW150914_S], 0.03)
    assert "does not fit" in tracked.notices[0]
    assert len(found(files.blocks(), kernel, track=False).triggers) <= 1


@pytest.mark.parametrize(("saved_at_s", "ready_after_s"), [(-100, 3), (100, 14)])
def test_a_saved_fit_spares_the_training_unless_it_is_from_the_future(saved_at_s, ready_after_s):
    engine = Engine(
        SearchSettings(), saved=[(kernel_for(4096, BEST), START_NS + saved_at_s * gps.NS)]
    )
    fits = [(engine.push(block), engine.kernel_changes)[1] for block in blocks(noise(16))]
    assert fits.index(1) + 1 == ready_after_s


@pytest.mark.parametrize("track", [True, False])
def test_a_new_kernel_and_threshold_leave_no_gap(track):
    engine, findings = Engine(SearchSettings(track=track), kernel_for(4096)), Findings()
    for second, block in enumerate(blocks(with_bounces(40, [10, 20.02, 30]))):
        if second == 20:
            engine.reconfigure(SearchSettings(track=track, far_hz=1e-7), kernel_for(4096, BEST))
        findings.add(engine.push(block))
    findings.add(engine.flush())
    assert [len(trigger.amplitudes) for trigger in findings.triggers] == [2, 8, 8]
    assert findings.seconds()["analysed"] == pytest.approx(37.75, abs=0.01)
