"""The level of the noise in the last second, from the filters' own outputs.

Real noise has spells of a second or two in which its power doubles. A threshold that is set for
the usual level then lets through a hundred times more triggers than were asked for.
"""

from bisect import bisect_right

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.plans import thread_plans

_SLICES_PER_S = 32
_LEAST_SLICES = 4
_LONGEST_LAG_S = 0.02
_RECENT_SLICES = 8
_TRANSIENT = 2.5
"""A slice this far above the median holds a transient, and is left out."""
_SIGMAS = (1.5, 2.5)
"""A rise is ignored up to the first of these, and believed in full from the second."""


def raised_level(outputs: Floats, rate: int) -> float:
    """How far the noise is raised at the end of some outputs; 1 if chance explains it.

    The outputs are rows of up to a second, whose variances add up to 1 in the usual noise. The last
    quarter of a second decides, unless the whole agrees with that, and so says more.
    """
    length = rate // _SLICES_PER_S
    if (count := outputs.shape[1] // length) < _LEAST_SLICES:
        return 1
    pieces = outputs[:, -count * length :].reshape(len(outputs), count, length)
    slices = (np.add.reduce(np.vecdot(pieces, pieces)) / length).tolist()
    means = _mean_and_error(slices[-_RECENT_SLICES:], length), _mean_and_error(slices, length)
    if all(mean - 1 <= _SIGMAS[0] * least_error for mean, least_error in means):
        return 1
    spread = _correlation_length(outputs, rate) ** 0.5
    (level, error), (longer, longer_error) = ((mean, spread * least) for mean, least in means)
    believed = _believed(level, error)
    if longer < level * (1 + 2 * error):
        believed = max(believed, _believed(longer, longer_error))
    return believed


def ringing_filter(white: Floats, length: int) -> Floats:
    """Taps that take out of whitened data whatever its last `length` samples can predict.

    After a glitch, the notches of the whitening filter ring at the frequencies of the lines. That
    can be predicted and a bounce cannot, so these taps remove the one and pass most of the other.
    """
    rows = sliding_window_view(white, length + 1)[:, ::-1]
    products = rows.T @ rows
    # As if there were noise outside the band too, which keeps the gain there bounded.
    products += np.eye(length + 1) * (len(rows) + 1e-12 * products[0, 0])
    return np.append(1, -np.linalg.solve(products[1:, 1:], products[1:, 0]))


def _correlation_length(outputs: Floats, rate: int) -> float:
    """How many samples count as one in a mean square: the sum of the squared autocorrelation."""
    size = fft.next_fast_len(outputs.shape[1], real=True)
    plans, kind = thread_plans(), f"f{outputs.itemsize}"
    forward, inverse = plans.forward_rows(len(outputs), size, kind), plans.inverse(size)
    forward.input_array[:, : outputs.shape[1]] = outputs
    forward.input_array[:, outputs.shape[1] :] = 0
    forward.execute()
    parts = forward.output_array.view(kind)
    squares = np.add.reduce(np.square(parts, out=parts))
    np.add(squares[::2], squares[1::2], out=inverse.input_array)
    inverse.execute()
    covariance = inverse.output_array[: round(_LONGEST_LAG_S * rate)]
    covariance = covariance / covariance[0]
    return float(2 * (covariance @ covariance) - 1)


def _mean_and_error(slices: list[float], length: int) -> tuple[float, float]:
    """The error is the least that it can be, which is for samples that are not correlated."""
    ordered, middle = sorted(slices), len(slices) // 2
    kept = ordered[: bisect_right(ordered, _TRANSIENT * (ordered[middle] + ordered[~middle]) / 2)]
    return sum(kept) / len(kept), (2 / (length * len(kept))) ** 0.5


def _believed(level: float, error: float) -> float:
    low, high = _SIGMAS
    return 1 + (level - 1) * min(max(((level - 1) / error - low) / (high - low), 0), 1)
