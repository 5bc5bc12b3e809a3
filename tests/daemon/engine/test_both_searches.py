"""One engine with two kernels: the shared rate, the joint account, and changes of the searches."""

from itertools import pairwise

import numpy as np
import pytest

from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.settings import SearchSettings
from eigenburst.values.segments import Reason, intersect
from support.explosions import add_explosion, map_kernel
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
)


def both():
    return [map_kernel(), kernel_for(4096, BEST)]


def of(search, triggers):
    return [trigger for trigger in triggers if trigger.search == search]


@pytest.mark.parametrize(("asked", "bounce", "spectrogram"), [(0.2, 0.1, 0.1), (1, 0.75, 0.25)])
def test_each_search_gives_what_it_would_alone_at_its_share(asked, bounce, spectrogram):
    strain = noise(90)
    strain[30 * 4096 : 33 * 4096] = np.nan
    joint = found(blocks(strain, sizes=random_sizes(0, 50_000)), both(), far_hz=asked)
    first = found(strain, kernel_for(4096, BEST), far_hz=bounce)
    second = found(strain, map_kernel(), far_hz=spectrogram)
    assert_same_triggers(of("bounce", joint.triggers), first.triggers)
    assert_same_triggers(of("spectrogram", joint.triggers), second.triggers)
    assert joint.analysed == intersect(first.analysed, second.analysed)
    assert sum(joint.seconds().values()) == pytest.approx(90)
    assert joint.seconds()["not_finite"] == pytest.approx(3)


def test_alone_the_spectrogram_search_says_that_it_cannot_give_a_high_rate():
    findings = found(noise(20), map_kernel(), far_hz=2)
    assert any("0.25 Hz" in notice for notice in findings.notices)


def test_a_bounce_trigger_comes_as_early_as_it_would_alone():
    def arrival(kernels):
        engine = Engine(SearchSettings(), kernels)
        for number, block in enumerate(blocks(strain, sizes=iter(lambda: 256, None))):
            for turn, findings in enumerate(engine.push_in_turn(block, Reason.MISSING)):
                if of("bounce", findings.triggers):
                    return number, turn
        return None

    strain = add(noise(12), 4096, 9.1, 20)
    assert arrival(both()) == arrival(kernel_for(4096, BEST)) == (146, 0)


def test_a_search_can_be_added_and_taken_away_without_a_hole_in_the_account():
    strain = noise(70)
    for at_s in 10, 32, 60:
        add_explosion(strain, 4096, at_s, 25)
    for at_s in 20.2, 21.5, 45.2:
        add(strain, 4096, at_s, 20)
    changes = {20: both(), 45: kernel_for(4096, BEST)}
    engine, findings = Engine(SearchSettings(), kernel_for(4096, BEST)), Findings()
    for second, block in enumerate(blocks(strain)):
        if second in changes:
            findings.add(engine.reconfigure(SearchSettings(), changes[second]))
        findings.add(engine.push(block))
    findings.add(engine.flush())
    clean = [t for t in of("spectrogram", findings.triggers) if not t.flags]
    assert times(clean) == near([32], 0.2)
    assert {20.2, 21.5, 45.2} <= {round(at, 1) for at in times(of("bounce", findings.triggers))}
    assert all(one.end_ns == other.start_ns for one, other in pairwise(findings.spans))
    assert sum(findings.seconds().values()) == pytest.approx(70)
    assert findings.seconds()["analysed"] > 60


@pytest.mark.parametrize("next_start_s", [None, -1000, 20])
def test_a_search_added_just_before_a_break_leaves_the_account_whole(next_start_s):
    engine, findings = Engine(SearchSettings(), map_kernel()), Findings()
    for block in blocks(noise(12)):
        findings.add(engine.push(block))
    findings.add(engine.reconfigure(SearchSettings(), both()))
    later = [] if next_start_s is None else [next_start_s * 10**9 + START_NS]
    findings.add(engine.run(each for at in later for each in blocks(noise(12), start_ns=at)))
    seconds = findings.seconds()
    assert seconds.pop("missing", 0) == (8 if next_start_s == 20 else 0)
    assert sum(seconds.values()) == pytest.approx(12 + 12 * len(later))
    assert all(span.start_ns < span.end_ns for span in findings.spans)


def test_a_stream_that_starts_again_is_accounted_for_twice():
    strain = add_explosion(noise(30), 4096, 20, 25)
    findings = found([*blocks(strain), *blocks(strain, start_ns=START_NS - 10**12)], both())
    assert times(of("spectrogram", findings.triggers)) == near([20, -980], 0.2)
    assert sum(findings.seconds().values()) == pytest.approx(60)


def test_kernels_that_cannot_run_together_are_refused():
    with pytest.raises(ValueError, match="same search"):
        Engine(SearchSettings(), [map_kernel(), map_kernel()])
    with pytest.raises(ValueError, match="1024 Hz and 4096 Hz"):
        Engine(SearchSettings(), [map_kernel(1024), kernel_for(4096)])
