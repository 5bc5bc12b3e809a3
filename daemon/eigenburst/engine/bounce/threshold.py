"""The threshold on the statistic, from the false-alarm rate or probability that was asked for."""

from eigenburst.engine.settings import SearchSettings
from eigenburst_kernels import Kernel, threshold_for_probability


def threshold_for(kernel: Kernel, settings: SearchSettings) -> float:
    if settings.pfa is not None:
        return threshold_for_probability(settings.pfa, kernel.bank.weights)
    return kernel.false_alarms.threshold(settings.far_hz)
