"""A search in chunks gives just what one engine gives."""

import numpy as np
import pytest

from eigenburst.analyses.scan import chunks, scanning
from eigenburst.analyses.scan.chunks import plan_chunks
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.values import gps
from eigenburst.values.segments import intersect
from support.strain import (
    START_S,
    add,
    assert_same_triggers,
    found,
    kernel_for,
    noise,
    with_bounces,
    write_gwosc,
)

RATE = 1024
FIRST_S = START_S - START_S % 512 - 100
RENEWALS = range(100, 2300, 512)


@pytest.fixture(scope="module", params=range(4))
def files(request, tmp_path_factory):
    """Drifting noise, with bounces at the cuts and gaps and steps about the renewals.

    A chunk reads from 48 s before a renewal, and the chunk before it reads until 64 s after. The
    files reach beyond both. The first archive also runs unbroken from one renewal to the next.
    """
    seed, folder = request.param, tmp_path_factory.mktemp("archive")
    random, strain = np.random.default_rng(seed), noise(2300, RATE, seed)
    strain *= 1 + 0.3 * np.sin(np.arange(len(strain)) / RATE / 150)
    for renewal in RENEWALS:
        add(strain, RATE, renewal + 32 + random.uniform(-0.06, 0.06), 30)
        for _ in range(seed % 4):
            start = int((renewal + random.uniform(-70, 40)) * RATE)
            strain[start : start + int(60 ** random.uniform(-1, 1) * RATE)] = np.nan
        if seed >= 2:
            start = int((renewal + random.uniform(-20, 30)) * RATE)
            strain[start : start + int(random.uniform(5, 40) * RATE)] *= 30 ** random.uniform(-1, 1)
    if seed % 2:
        strain[1080 * RATE : 1130 * RATE : 3 * RATE] = 0
    kept = [(renewal - 76, renewal + 68) for renewal in RENEWALS] + [(100, 612)] * (seed == 0)
    for start in range(0, 2300, 100):
        if not (seed == 2 and 1500 <= start < 1800):
            for low, high in intersect(kept, [(start, start + 100)]):
                part = strain[low * RATE : high * RATE]
                write_gwosc(folder / f"{low}.h5", part, RATE, FIRST_S + low)
    return open_files([folder], ReadOptions(), tolerant=True)


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))


@pytest.mark.parametrize(
    ("stored", "track"), [(True, True), (False, True), (True, False), (False, False)]
)
def test_chunks_give_the_triggers_of_one_engine(files, stored, track, monkeypatch):
    kernel = kernel_for(RATE) if stored else None
    settings = SearchSettings(far_hz=0.3, track=track)
    assert len(plan_chunks(files, ReadOptions(), settings, 512)) == 6
    whole = found(files.blocks(), kernel, far_hz=0.3, track=track)
    # One process carries its engine on into the next chunk, and a worker starts each afresh.
    for apart in False, True:
        if apart:
            monkeypatch.setattr(
                scanning,
                "search_in_turn",
                lambda left, kernels, *_: [chunks.search_chunk(each, kernels) for each in left],
            )
        spread = scanning.Spread(chunk_s=512)
        chunked = scanning.scan(files, ReadOptions(), settings, kernel, spread)
        assert_same_triggers(
            *(sorted(each.triggers, key=lambda t: t.gps_ns) for each in (chunked, whole))
        )
        assert chunked.spans == whole.spans
        assert [each.segment for each in chunked.ranges] == [each.segment for each in whole.ranges]
    assert sum(chunked.seconds().values()) == pytest.approx(RENEWALS[-1] + 68 - (RENEWALS[0] - 76))


def test_an_interrupted_scan_resumes_unless_its_inputs_changed(tmp_path, monkeypatch):
    for renewal in RENEWALS:
        strain = with_bounces(12, [4, 8], RATE, renewal)
        write_gwosc(tmp_path / f"{renewal}.h5", strain, RATE, FIRST_S + renewal + 26)
    files = open_files([tmp_path], ReadOptions(), tolerant=True)
    searched = []

    def counting(left, *rest):
        for chunk, findings in zip(left, chunks.search_in_turn(left, *rest), strict=True):
            if len(searched) == limit:
                raise KeyboardInterrupt
            searched.append(chunk.start_ns // gps.NS)
            yield findings

    def scan(far_hz=0.1):
        searched.clear()
        return scanning.scan(
            files,
            ReadOptions(),
            SearchSettings(far_hz=far_hz),
            kernel_for(RATE),
            scanning.Spread(chunk_s=512),
        )

    monkeypatch.setattr(scanning, "search_in_turn", counting)
    limit = 4
    with pytest.raises(KeyboardInterrupt):
        scan()
    limit = None
    scan(far_hz=0.2)
    assert len(searched) == 6
    resumed = scan()
    assert len(searched) == 2
    assert len(resumed.triggers) >= 2 * len(RENEWALS)
    assert resumed == scan()
    assert len(searched) == 6
