"""A stored kernel file of version 2 opens whole. Never remake `stored/kernel-2.h5`."""

import json

import pytest

from eigenburst import load_kernel
from eigenburst.cli import eigenburst
from release.opening import assert_whole
from release.record import STORED, released
from support.explosions import add_explosion
from support.strain import found, noise, times

KERNEL = STORED / "kernel-2.h5"


def test_inspect_finds_in_it_what_it_did(capsys):
    eigenburst.main(["inspect", "--json", str(KERNEL)], standalone_mode=False)
    facts = json.loads(capsys.readouterr().out)
    for name, value in released("kernel-2")[0].items():
        now = {key: facts[name][key] for key in value} if isinstance(value, dict) else facts[name]
        is_text = isinstance(value, str) or name == "origin"
        assert now == (value if is_text else pytest.approx(value, rel=1e-4)), name


def test_it_loads_whole_and_can_be_saved_again(tmp_path):
    assert_whole(KERNEL, tmp_path)


@pytest.mark.parametrize("track", [True, False])
def test_it_finds_a_signal(track):
    kernel = load_kernel(KERNEL)
    strain = add_explosion(noise(20, 2048, shape=kernel.spectrum), 2048, 14, 30)
    assert times(found(strain, kernel, rate=2048, track=track).triggers) == [
        pytest.approx(14, abs=0.2)
    ]
