"""The record of each search's range: true to the noise, short, and the same whatever the blocks."""

from dataclasses import replace

import numpy as np
import pytest

from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst.services.search.searches import RunningSearch
from eigenburst.values.gps import NS
from eigenburst.values.ranges import in_order, mean_kpc
from eigenburst.values.reports import ALWAYS, TriggerSet
from eigenburst.values.searches import SEARCHES
from eigenburst.values.segments import Segment, subtract
from support.explosions import map_kernel
from support.strain import START_NS, blocks, found, kernel_for, noise, random_sizes


def kernels():
    return [kernel_for(4096), map_kernel()]


def as_set(findings):
    return TriggerSet("", [], findings.spans, dict.fromkeys(SEARCHES, ALWAYS), findings.ranges)


def between(from_s, until_s):
    return Segment(START_NS + from_s * NS, START_NS + until_s * NS)


@pytest.mark.parametrize("track", [True, False])
def test_it_follows_the_noise_and_covers_the_analysed_time_whatever_the_blocks(track):
    strain = noise(64)
    strain[30 * 4096 :] *= 1.5
    strain[12 * 4096 : 13 * 4096] = np.nan
    whole = found(strain, kernels(), track=track)
    cut = found(blocks(strain, sizes=random_sizes(1, 60_000)), kernels(), track=track)
    first, second = in_order(whole.ranges), in_order(cut.ranges)
    assert [each.segment for each in first] == [each.segment for each in second]
    assert [each.kpc for each in first] == pytest.approx([each.kpc for each in second], rel=2e-3)
    for kernel in kernels():
        own = [each.segment for each in first if each.search == kernel.search]
        assert not subtract(whole.analysed, own)
        assert len(own) < 30
        expected = kernel.range_kpc(kernel.false_alarms.threshold(0.5 / 86400))
        before, after = (
            mean_kpc(as_set(whole).ranges_of(kernel.search, between(s, s + 8))) for s in (18, 52)
        )
        assert (before, after) == pytest.approx((expected, expected / 1.5), rel=0.08)


def test_it_is_the_status_pages_and_scales_to_another_threshold():
    engine, stated = Engine(SearchSettings(far_hz=0.02), kernels()), {}
    for block in blocks(noise(20)):
        stated |= {each.search: each for each in engine.push(block).ranges}
    for kernel in kernels():
        page = RunningSearch(kernel.search, engine.condition(kernel.search)).range_kpc()
        own = stated[kernel.search]
        assert own.kpc == pytest.approx(page, rel=0.05)
        assert own.log10_far_hz == pytest.approx(-2, abs=0.01)
        assert own.kpc_at(0) == own.kpc
        loose, strict = (kernel.range_kpc(kernel.false_alarms.threshold(hz)) for hz in (0.01, 1e-7))
        assert 0.92 < own.kpc_at(-7) / own.kpc / (strict / loose) < 1.01


def test_a_catalogue_in_other_units_has_none():
    kernel = kernel_for(4096)
    catalogue = replace(kernel.catalogue, samples=kernel.catalogue.samples * 1e21)
    findings = found(noise(8), replace(kernel, catalogue=catalogue), track=False)
    assert findings.analysed
    assert not findings.ranges
