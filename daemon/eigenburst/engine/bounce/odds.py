"""Weigh a transient as a bounce and as a glitch, and pack what the network needs to know of it."""

import hashlib

import numpy as np

from eigenburst.values.evidence import HEIGHT, LAG_S, MATCH, MAX_MATCHES, Evidence
from eigenburst_kernels import Kernel
from eigenburst_kernels.learning.glitches import glitch_catalogue
from eigenburst_kernels.statistics.evidence import Matches, Templates


class Odds:
    def __init__(self, kernel: Kernel) -> None:
        catalogue = kernel.catalogue
        own = [] if kernel.glitches is None else [kernel.glitches]
        self.templates = Templates(kernel.bank, catalogue, [glitch_catalogue(catalogue.rate), *own])
        # The choice rests on the names alone, so detectors with one catalogue make the same.
        order = np.argsort(catalogue.names, kind="stable")
        count = min(len(order), MAX_MATCHES)
        self._chosen = order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]
        names = repr([catalogue.names[index] for index in self._chosen])
        self._catalogue = hashlib.sha256(names.encode()).hexdigest()[:16]
        self._table = np.zeros(count, MATCH)
        self._table["frequency_hz"] = np.rint(self.templates.frequency_hz[self._chosen])

    def weigh(self, matches: Matches, shift_s: float, level: float) -> tuple[float, Evidence]:
        """The log odds of a bounce against a glitch, and the evidence for the network.

        The trigger's time is `shift_s` after the peak's, and the noise had the variance `level`.
        """
        templates, chosen = self.templates, self._chosen
        found, table = templates.weigh(matches), self._table
        table["lags"] = np.rint((found.lags_s.take(chosen, 0) - shift_s) / LAG_S)
        table["heights"] = np.rint(found.heights.take(chosen, 0) / HEIGHT)
        return found.log_odds, Evidence(
            found.log_bounce,
            found.log_glitch,
            found.log_power,
            found.scale,
            templates.gain / level**0.5,
            self._catalogue,
            table.tobytes(),
        )
