"""What this release stores, it reads back. The files of earlier ones are in tests/release."""

import numpy as np

from eigenburst import load_kernel
from support.strain import kernel_for


def test_a_kernel_comes_back_as_it_was(kernel_file):
    loaded, original = load_kernel(kernel_file), kernel_for(4096)
    assert loaded.recipe == original.recipe
    assert np.array_equal(loaded.bank.taps, original.bank.taps)
    assert loaded.false_alarms.threshold(0.1) == original.false_alarms.threshold(0.1)
    assert loaded.refit(loaded.spectrum).bank.digest == original.bank.digest
