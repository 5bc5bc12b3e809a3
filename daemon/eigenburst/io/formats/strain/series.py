"""What all strain formats have in common."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from eigenburst.io.formats.reading import DamagedFile
from eigenburst.values import gps
from eigenburst.values.block import EPOCH_S, Block
from eigenburst.values.channels import UNKNOWN_DETECTOR, check_channel, detector_of, is_detector
from eigenburst.values.errors import InputError
from eigenburst.values.gps import Grid
from eigenburst.values.segments import Segment
from eigenburst_kernels.arrays import Booleans, Floats, Integers
from eigenburst_kernels.learning.recipe import MAX_RATE, MIN_RATE

MAX_SAMPLES = 2**33
Blocks = Iterator[Block]
_STATE_VECTOR = re.compile(r".*(CALIB|ANALYSIS)_STATE_VECTOR\w*")
"""The names that LIGO and Virgo give to the state of their calibrated strain."""


class NoStrain(DamagedFile):
    """The file holds something else, as files in a folder often do."""


class NoChannel(InputError):
    """The file lacks a channel that was asked for."""


@dataclass(frozen=True)
class ReadOptions:
    """`channel` picks one of several, or names the data of a file that names none.

    `rate` and `start_ns` are for files that do not state them. `require` lists GWOSC quality and
    injection flags that must be set. Where files overlap, one at `preferred_rate` is used.
    `wants_state` says that the user gave a mask, and so expects a state to be read.
    """

    channel: str | None = None
    rate: int | None = None
    start_ns: int | None = None
    require: tuple[str, ...] = ()
    preferred_rate: int | None = None
    state_channel: str | None = None
    wants_state: bool = False


@dataclass(frozen=True)
class StrainFile:
    """`segments` are its (start, end) times in ns.

    `read` gives at least the data between two times.
    """

    path: Path
    channel: str
    rate: int
    segments: Sequence[Segment]
    read: Callable[[int, int], Blocks]
    named: bool = True
    """False if the channel's name is only our guess."""
    has_state: bool = False
    remarks: tuple[str, ...] = ()
    """What the user should know of how it is read, in words that suit any file like it."""


@dataclass(frozen=True)
class Validity:
    """The state, and where it is known the hardware injections, in steps from `start_ns`."""

    start_ns: int
    step_ns: int
    states: Integers
    injections: Booleans | None = None


@dataclass(frozen=True)
class Series:
    """An unbroken run of samples in a file."""

    channel: str
    start_ns: int
    rate: int
    length: int
    validity: Validity | None = None

    @property
    def segment(self) -> Segment:
        return Segment(self.start_ns, self.start_ns + gps.to_ns(self.length, self.rate))

    def check(self, path: Path) -> "Series":
        if not MIN_RATE <= self.rate <= MAX_RATE:
            raise InputError(
                f"{path}: is at {self.rate} Hz; resample it to {MIN_RATE} to {MAX_RATE} Hz"
            )
        if self.length > MAX_SAMPLES:
            raise InputError(f"{path}: holds over the limit of 2^33 samples; split it")
        if not self.length or not 0 <= self.segment[0] <= self.segment[1] <= gps.MAX_NS:
            raise DamagedFile(f"{path}: holds no samples at a valid GPS time; check the file")
        return self

    def blocks(self, fetch: Callable[[int, int], Floats], start_ns: int, end_ns: int) -> Blocks:
        """Blocks that end with each epoch, where the engine is fastest, and at each new state."""
        grid = Grid.at(self.start_ns, self.rate)
        origin, epoch = grid.to_index(self.start_ns), EPOCH_S * self.rate
        start = max(origin, grid.to_index(start_ns))
        stop = min(origin + self.length, grid.to_index(end_ns))
        while start < stop:
            end = min(stop, (start // epoch + 1) * epoch)
            samples = fetch(start - origin, end - origin)
            if len(samples) != end - start:
                raise EOFError(f"it ends {(start - origin + len(samples)) / self.rate:g} s in")
            for low, high, state, injection in self._states(grid, start, end):
                part = samples[low - start : high - start]
                yield Block(
                    self.channel, grid.to_ns(low), self.rate, part, state, injection=injection
                )
            start = end

    def _states(
        self, grid: Grid, start: int, stop: int
    ) -> list[tuple[int, int, int | None, bool | None]]:
        if (valid := self.validity) is None:
            return [(start, stop, None, None)]
        half_sample_ns = gps.NS // (2 * self.rate)
        first, last = (
            (grid.to_ns(index) + half_sample_ns - valid.start_ns) // valid.step_ns
            for index in (start, stop - 1)
        )
        steps = np.arange(first, last + 1)
        states = valid.states.take(steps, mode="clip").tolist()
        known = valid.injections
        injections = (
            [None] * len(steps) if known is None else known.take(steps, mode="clip").tolist()
        )
        values = list(zip(states, injections, strict=True))
        changes = [0, *(at for at in range(1, len(values)) if values[at] != values[at - 1])]
        edges = [
            grid.to_index(valid.start_ns + (first + change) * valid.step_ns)
            for change in changes[1:]
        ]
        parts = zip([start, *edges], [*edges, stop], changes, strict=True)
        return [(low, high, *values[change]) for low, high, change in parts]


def gwosc_states(
    path: Path, masks: Sequence[tuple[Sequence[str], Integers]], require: Sequence[str]
) -> tuple[Integers, Booleans]:
    """The state, and where there was a hardware injection.

    The state is the quality mask (the first), with bit 0 cleared wherever a required flag is not
    set. Continuous waves are injected nearly all the time and make no trigger, so they don't count.
    Bits differ between observing runs, so flags are looked up by name.
    """
    flags = {name: mask >> bit & 1 for names, mask in masks for bit, name in enumerate(names)}
    refuse_unknown_flags(path, require, list(flags))
    valid = masks[0][1] & 1 if not masks[0][0] else np.ones_like(masks[0][1])
    for name in {*require} | ({"DATA"} & flags.keys()):
        valid &= flags[name]
    injected = np.zeros(len(valid), dtype=bool)
    for name, is_set in flags.items():
        if name.endswith("_HW_INJ") and "CW" not in name:
            injected |= is_set != name.startswith("NO_")
    return masks[0][1] & ~1 | valid, injected


def refuse_unknown_flags(path: Path, require: Sequence[str], known: Sequence[str]) -> None:
    if unknown := [name for name in require if name not in known]:
        choices = f"it has {', '.join(known)}" if known else "it has none, so leave out --require"
        raise InputError(f"{path}: has no flag {unknown[0]!r}; {choices}")


def refuse_states(path: Path, options: ReadOptions) -> None:
    """For a format that holds nothing but strain."""
    refuse_unknown_flags(path, options.require, [])
    choose_state(path, [], "", options)


def choose_state(
    path: Path, channels: Sequence[str], strain: str, options: ReadOptions
) -> tuple[str | None, tuple[str, ...]]:
    """The channel to take the state of `strain` from, if any, and remarks on that choice."""
    detector = detector_of(strain)
    if wanted := options.state_channel:
        # One name then serves a folder of several detectors.
        for name in f"{detector}:{wanted.partition(':')[2]}", wanted:
            if name in channels:
                return name, ()
        others = [name for name in channels if name != strain]
        remedy = f"set it to one of {_listing(others)}" if others else "leave it out"
        raise NoChannel(f"{path}: has no channel {wanted!r} for --state-channel; {remedy}")
    known = [n for n in channels if _STATE_VECTOR.fullmatch(n) and detector_of(n) == detector]
    if options.wants_state and len(known) == 1:
        return known[0], (f"the masks are applied to {known[0]}; --state-channel names another",)
    if known:
        return None, (f"the state in {known[0]} is not used; give it as --state-channel",)
    return None, ()


def state_bits(values: Floats) -> Integers:
    return np.nan_to_num(values).astype(np.int64) & 0xFFFFFFFF


def choose_channel(path: Path, channels: Sequence[str], wanted: str | None) -> str:
    """A detector's name alone stands for its channel."""
    own = [name for name in channels if detector_of(name) == wanted]
    if own and wanted not in channels and is_detector(wanted or ""):
        channels, wanted = own, None
    if wanted in channels or (wanted is None and len(channels) == 1):
        return check_channel(wanted or channels[0])
    if not channels:
        raise NoStrain(f"{path}: holds no strain; check the file")
    remedy = f"set --channel to one of {_listing(channels)}"
    if wanted:
        raise NoChannel(f"{path}: has no channel {wanted!r}; {remedy}")
    raise InputError(f"{path}: holds several channels; {remedy}")


def _listing(channels: Sequence[str]) -> str:
    return ", ".join(map(repr, channels[:30])) + (", ..." if len(channels) > 30 else "")


def guessed_channel(*texts: str) -> str:
    """`<detector>:STRAIN`, by the first detector that the texts name, or X1."""
    found = re.search(r"(?<![A-Za-z0-9])([HLVKG][12])(?![A-Za-z0-9])", " ".join(texts))
    return f"{found[1] if found else UNKNOWN_DETECTOR}:STRAIN"


def whole_rate(path: Path, spacing_s: float) -> int:
    rate = 1 / float(spacing_s)
    if abs(rate - round(rate)) > 1e-6 * rate:
        raise InputError(f"{path}: is at {rate:.6g} Hz; resample it to a whole number of Hz")
    return round(rate)


def start_of(seconds: float, rate: int) -> int:
    """A float holds GPS time to 0.2 µs only; a start that close to the sample grid is on it."""
    start_ns = round(Fraction(float(seconds)) * gps.NS)
    nearest = gps.to_ns(gps.to_index(start_ns, rate), rate)
    return nearest if abs(nearest - start_ns) <= 250 else start_ns


def shift_ns(start_ns: int, options: ReadOptions) -> int:
    """Times that count from 0 or before are no GPS times, so `--start` may move them."""
    return options.start_ns - start_ns if options.start_ns and start_ns <= 0 else 0


def stated_timing(path: Path, rate: int | None, start_ns: int | None) -> tuple[int, int]:
    if rate is None or start_ns is None:
        raise InputError(
            f"{path}: does not state its rate and start; set --sample-rate and --start"
        )
    return rate, start_ns
