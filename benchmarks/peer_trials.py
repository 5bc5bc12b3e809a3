"""Find each other library's quickest setting, and check that it does the engine's work."""

import statistics
import time
from dataclasses import dataclass

import numpy as np

import peers
from eigenburst.engine.settings import SearchSettings
from eigenburst.values import gps
from eigenburst_kernels import Kernel
from support.strain import START_S, found

BLOCKS_S = (4, 8, 16, 32, 128)
_HEATS = ((128, 3, 3), (512, 5, 1))
"""The seconds of strain and the rounds of each heat, and how many settings go on from it."""


@dataclass(frozen=True)
class Setting:
    name: str
    peer: peers.Peer
    block_s: int
    kernel: Kernel

    def __str__(self) -> str:
        return f"{self.name}, {self.block_s} s blocks"

    def search(self, strain: np.ndarray) -> tuple[float, dict[int, float]]:
        """The time taken for each second of strain, and the loud samples.

        It is set up afresh and warmed, since back ends are global and caches of plans expire.
        """
        bank, size = self.kernel.bank, self.block_s * self.kernel.bank.rate
        length, filtering = bank.taps.shape[1], self.peer(bank.taps, bank.rate, size)
        threshold = self.kernel.false_alarms.threshold(SearchSettings().far_hz)
        whole = strain[: len(strain) - (len(strain) - length) % (size - length)]
        peers.search(filtering, whole[:size], size, length, bank.weights, threshold)
        start = time.perf_counter()
        loud = peers.search(filtering, whole, size, length, bank.weights, threshold)
        return (time.perf_counter() - start) * bank.rate / (len(whole) - length), loud


def quickest(variants: dict[str, peers.Peer], strain: np.ndarray, kernel: Kernel) -> Setting:
    """The settings take turns, so that a slow spell of the machine falls on all alike."""
    settings = [
        Setting(name, peer, block_s, kernel)
        for name, peer in variants.items()
        for block_s in (BLOCKS_S[:3] if "MEASURE" in name else BLOCKS_S)
    ]
    wrong = [each for each in settings if not _finds_the_same(each, strain)]
    print("".join(f"left out, as it finds other peaks: {each}\n" for each in wrong), end="")
    settings = [each for each in settings if each not in wrong]
    for seconds, rounds, kept in _HEATS:
        part = strain[: seconds * kernel.bank.rate]
        costs = np.array([[each.search(part)[0] for each in settings] for _ in range(rounds)])
        shares = [statistics.median(own) for own in (costs / costs.min(axis=1)[:, None]).T]
        settings = [settings[at] for at in np.argsort(shares)[:kept]]
    return settings[0]


def _finds_the_same(setting: Setting, strain: np.ndarray) -> bool:
    bank, (_, loud) = setting.kernel.bank, setting.search(strain)
    ours = {}
    for trigger in found(strain, setting.kernel, rate=bank.rate, track=False).triggers:
        index = gps.to_index(trigger.gps_ns, bank.rate) - START_S * bank.rate + bank.delay
        # A trigger's own statistic may have been scaled down for the noise just before it.
        ours[index] = bank.statistic(strain[index - 3 * bank.rate : index + bank.rate]).max()
    assert ours
    peaks = [
        max((value for at, value in loud.items() if abs(at - index) < bank.rate // 20), default=0)
        for index in ours
    ]
    no_others = all(min(abs(at - index) for index in ours) < bank.rate // 5 for at in loud)
    return no_others and np.allclose(peaks, [*ours.values()], rtol=1e-3)
