"""Another kind of search gets validation, PSD tracking and the account of time as they are."""

import numpy as np
import pytest

from eigenburst.engine.engine import Engine
from eigenburst.engine.search import Condition, Level, Result
from eigenburst.engine.settings import SearchSettings
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Reason
from support.strain import blocks, near, noise, random_sizes, times


class ClickSearch:
    """Triggers on each raw sample that is far above the noise of the kernel's PSD."""

    def __init__(self, channel, rate, settings):
        self.channel, self.kernel = channel, None

    def trial(self, kernel, history, start, stop):
        return Level()

    def use(self, kernel, history, start):
        self.kernel = kernel

    def configure(self, settings):
        pass

    def condition(self):
        return Condition(self.kernel, 10)

    def search(self, history, stretch, start, stop):
        psd = self.kernel.spectrum
        sizes = np.abs(history.window(start, stop)) / np.trapezoid(psd.psd, psd.frequency_hz) ** 0.5
        triggers = [
            Trigger(
                channel=self.channel,
                gps_ns=stretch.grid.to_ns(start + int(at)),
                statistic=sizes[at],
                snr=sizes[at],
                kernel=self.kernel.bank.digest,
            )
            for at in np.flatnonzero(sizes > 10)
        ]
        return Result(triggers, [(stop, Reason.ANALYSED)])

    def look_again(self, history, stretch, start, stop):
        return []

    def close(self, history, stretch):
        return Result()


def test_a_search_that_only_implements_the_protocol():
    strain = noise(80)
    strain[[5 * 4096, 70 * 4096]] = 30 * strain.std()
    strain[20 * 4096 : 23 * 4096] = np.nan
    engine = Engine(SearchSettings(), search=ClickSearch)
    findings = engine.run(blocks(strain, sizes=random_sizes(0, 9000)))
    assert times(findings.triggers) == near([5, 70])
    assert findings.triggers[0].kernel != findings.triggers[1].kernel
    assert findings.seconds() == pytest.approx({"analysed": 77, "not_finite": 3})
