"""What this release stores, it reads back. The files of earlier ones are in tests/release."""

from dataclasses import replace

import numpy as np
import pytest

from eigenburst import load_kernel, save_kernel
from eigenburst.values.errors import InputError
from support.strain import kernel_for


def test_a_kernel_comes_back_as_it_was(kernel_file):
    loaded, original = load_kernel(kernel_file), kernel_for(4096)
    assert loaded.recipe == original.recipe
    assert np.array_equal(loaded.bank.taps, original.bank.taps)
    assert loaded.false_alarms.threshold(0.1) == original.false_alarms.threshold(0.1)
    assert loaded.refit(loaded.spectrum).bank.digest == original.bank.digest


@pytest.mark.parametrize(
    "shapes",
    [
        np.eye(2, 1000),
        np.eye(65, 1024),
        np.eye(1, 1024)[0],
        np.zeros((1, 1024)),
        np.full((1, 1024), np.nan),
    ],
)
def test_unfit_own_glitches_are_refused(tmp_path, shapes):
    save_kernel(replace(kernel_for(4096), glitches=shapes), tmp_path / "k.h5")
    with pytest.raises(InputError, match="glitches/shapes"):
        load_kernel(tmp_path / "k.h5")
