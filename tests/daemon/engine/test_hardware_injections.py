from dataclasses import replace

import numpy as np
import pytest

from eigenburst.io.formats.messages.strain import decode_strain, encode_strain
from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from support.strain import blocks, found, kernel_for, with_bounces, write_gwosc

STRAIN = with_bounces(12, [4.5, 7.5, 10.5])
LIGO = "L1:GDS-CALIB_STRAIN_CLEAN"


def flagged(stream, **settings):
    return ["injection" in t.flags for t in found(stream, kernel_for(4096), **settings).triggers]


@pytest.mark.parametrize(
    ("channel", "usual", "cleared", "mask", "expected"),
    [
        *((LIGO, 0x1FF, 1 << bit, None, True) for bit in (5, 6, 7, 8)),
        (LIGO, 0x1FF, 1 << 4, None, False),
        (LIGO, 0x1FF, 1 << 7, 0, False),
        (LIGO, 3, 0, None, False),
        ("V1:Hrec_hoft", 0x1FF, 1 << 7, None, False),
        ("V1:Hrec_hoft", 7, 4, 4, True),
    ],
)
def test_state_bits(channel, usual, cleared, mask, expected):
    stream = [
        replace(block, state=usual & ~cleared if second == 7 else usual)
        for second, block in enumerate(blocks(STRAIN, channel=channel))
    ]
    assert flagged(stream, injection_mask=mask) == [False, expected, False]


def test_gwosc_masks_count_in_a_scan_and_over_the_wire(tmp_path):
    masks = {"quality": np.full(12, 127), "injections": np.where(np.arange(12) == 7, 1, 3)}
    path = write_gwosc(tmp_path / "a.h5", STRAIN, detector="L1", **masks)
    stream = list(open_files([path], ReadOptions(LIGO)).blocks())
    assert flagged(stream) == [False, True, False]
    assert flagged([decode_strain(encode_strain(block)) for block in stream]) == flagged(stream)


def test_no_public_file_is_taken_for_an_injection(data):
    """Their masks show continuous waves, which are injected nearly all the time."""
    for path in (data / "strain").glob("*OSC*-32.*[5f]"):
        assert {block.injection for block in open_files([path], ReadOptions()).blocks()} == {False}
