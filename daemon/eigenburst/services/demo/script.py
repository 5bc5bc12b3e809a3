"""What happens in the demo's two detectors, and when."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from eigenburst.analyses.signal_kinds import NEUTRINO
from eigenburst.analyses.simulated_glitches import glitch_template
from eigenburst.analyses.simulated_network import Detector, draw_source
from eigenburst.analyses.simulation import Injection, inject
from eigenburst.analyses.training import Noise
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst_kernels import noise_model, synthetic_explosions, synthetic_waveforms
from eigenburst_kernels.learning.glitches import synthetic_glitches

SITES = ("H1", "L1")
NAME = "SIMULATED"
NOISE = Noise(noise_model("aligo"), 4096, "the aligo model")
QUIET_S = 300
"""Noise that is sent at once, for the time slides."""
_LIVE_S, _FIRST_S, _EVERY_S, _CUES = 12, 1.53, 2.01, 5
_SNR, _EXPLOSION_SNR = 20, 30
_BOUNCES, _BLIP_SEEDS = slice(8, 12), (0, 8)
"""Clear cases of each model. Some others lie between the two, and could go either way."""


@dataclass(frozen=True, eq=False)
class Cue:
    """A glitch in one detector, or a signal in both. `injections` are by site."""

    gps_ns: int
    snr: float
    injections: dict[str, Injection]
    is_explosion: bool = False
    """It is a neutrino-driven signal."""

    @property
    def is_glitch(self) -> bool:
        return len(self.injections) == 1


class Script:
    """`QUIET_S` of noise, then a glitch and a bounce twice, and then a neutrino-driven signal.

    It is the same every time.
    """

    def __init__(self, endless: bool) -> None:
        waveforms = synthetic_waveforms(24, seed=1)[_BOUNCES]
        self._detectors = [Detector.of(site, NOISE, waveforms) for site in SITES]
        explosions = synthetic_explosions(3, seed=1)[2:]
        self._explosions = [Detector.of(site, NOISE, explosions, [NEUTRINO]) for site in SITES]
        self._endless = endless

    def rows(self, live_ns: int, announce: Callable[[Cue], None]) -> Iterator[tuple[Block, ...]]:
        """A block for each detector: long ones up to `live_ns`, and short ones from there on."""
        start_ns, seconds = live_ns - QUIET_S * gps.NS, None if self._endless else QUIET_S + _LIVE_S
        strains = [
            inject(
                each.blocks(NAME, start_ns, seconds, 1, seed=1),
                self._injections(each.site, live_ns),
            )
            for each in self._detectors
        ]
        cues = self._cues(live_ns)
        cue = next(cues, None)
        for row in zip(*strains, strict=True):
            for part in [row] if row[0].gps_ns < live_ns else zip(*map(_cut, row), strict=True):
                if cue and cue.gps_ns < part[0].end_ns:
                    announce(cue)
                    cue = next(cues, None)
                yield part

    def _injections(self, site: str, live_ns: int) -> Iterator[Injection]:
        return (cue.injections[site] for cue in self._cues(live_ns) if site in cue.injections)

    def _cues(self, live_ns: int) -> Iterator[Cue]:
        random, every_s = np.random.default_rng(1), _EVERY_S * (3 if self._endless else 1)
        for index in count() if self._endless else range(_CUES):
            gps_ns = live_ns + round((_FIRST_S + index * every_s) * gps.NS)
            if index % _CUES == _CUES - 1:
                source = draw_source(self._explosions, gps_ns, 0, _EXPLOSION_SNR, random)
                seen = {each.site: source.seen_by(each) for each in self._explosions}
                yield Cue(gps_ns, _EXPLOSION_SNR, seen, is_explosion=True)
            elif index % _CUES % 2:
                kind = int(random.integers(len(self._detectors[0].templates)))
                source = draw_source(self._detectors, gps_ns, kind, _SNR, random)
                yield Cue(gps_ns, _SNR, {d.site: source.seen_by(d) for d in self._detectors})
            else:
                turn = index % _CUES // 2
                # The first of the model's families is the blips.
                blip = synthetic_glitches(NOISE.rate, 1, seed=_BLIP_SEEDS[turn])[0]
                glitch = Injection(gps_ns, glitch_template(blip, NOISE.rate, NOISE.spectrum), _SNR)
                yield Cue(gps_ns, _SNR, {SITES[turn]: glitch})


def _cut(block: Block) -> Iterator[Block]:
    """A second as the sixteen blocks of a live stream."""
    for index, samples in enumerate(np.split(block.samples, 16)):
        yield replace(block, gps_ns=block.gps_ns + index * gps.NS // 16, samples=samples)
