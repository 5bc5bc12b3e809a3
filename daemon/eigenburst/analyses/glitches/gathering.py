"""Gather glitches from journals and lists of times, with an account of those left out."""

import logging
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from operator import itemgetter
from pathlib import Path

import numpy as np

from eigenburst.io.formats.reading import first_bytes
from eigenburst.io.formats.strain.collection import Collection
from eigenburst.io.formats.times import read_times
from eigenburst.io.store.journal import SQLITE_MAGIC
from eigenburst.io.store.ledgers import ledger
from eigenburst.io.store.loud import read_loud_triggers
from eigenburst.values.channels import NETWORK, detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.searches import SPECTROGRAM
from eigenburst.values.segments import Segment
from eigenburst_kernels import Kernel
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.statistics.own_glitches import (
    BOUNCE_MATCH,
    LEAST_SNR,
    ShapeMaker,
    representatives,
)

from .cutting import INJECTION, NO_STRAIN, LeftOut, cut_snippet, needed

MAX_EXAMINED = 1000
"""In all: the paths share this equally."""
_FAINT = f"too faint (SNR below {LEAST_SNR})"
_ELSEWHERE = "of another detector"
_SURPLUS = f"passed over, since at most {MAX_EXAMINED} are examined"
_LEAST_LISTED_SNR = 5
"""A list may state only the part of the SNR that its own search saw."""

log = logging.getLogger(__name__)


@dataclass
class _Harvest:
    shapes: list[Floats] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    lookalikes: int = 0

    def add(self, maker: ShapeMaker, white: Floats) -> None:
        example = maker.example(white)
        if example.snr < LEAST_SNR:
            self.left_out[_FAINT] += 1
        else:
            self.shapes.append(example.shape)
            # These are learnt too: they are the ones that the built-in catalogue misses most.
            self.lookalikes += example.bounce_match >= BOUNCE_MATCH

    def __str__(self) -> str:
        reasons = [f"{count} {reason}" for reason, count in self.left_out.most_common() if count]
        total = len(self.shapes) + self.left_out.total()
        return "; ".join([f"used {len(self.shapes)} of {total}", *reasons])


def is_journal(path: Path) -> bool:
    return path.is_dir() or first_bytes(path).startswith(SQLITE_MAGIC)


def add_glitches(
    kernel: Kernel, paths: Sequence[Path], strain: Collection | None, channel: str | None
) -> Kernel:
    """Each path is a journal, a state folder, or a list of times in `strain`."""
    channel = strain.channel if strain else channel
    # X1 stands for strain that names no detector.
    detector = detector_of(channel) if channel and detector_of(channel) != "X1" else None
    most, shapes, accounts = max(MAX_EXAMINED // len(paths), 1), [], []
    lookalikes = 0
    for path in paths:
        if is_journal(path):
            harvest, kind = _from_journal(path, kernel, detector, most), "loud triggers"
        elif strain:
            harvest, kind = _from_times(path, kernel, strain, detector, most), "times"
        else:
            raise InputError(
                f"{path}: is no journal, and a list of times needs their strain; give --noise"
            )
        shapes += harvest.shapes
        lookalikes += harvest.lookalikes
        accounts.append(
            (logging.INFO if harvest.shapes else logging.WARNING, f"{path}: {kind}: {harvest}")
        )
    if not shapes:
        told = ". ".join(text for _, text in accounts)
        raise InputError(f"--glitches: none is usable ({told}); give others, or leave it out")
    for level, text in accounts:
        log.log(level, "%s", text)
    if lookalikes:
        log.warning(
            "%d of the glitches look much like bounces; make sure that none is a signal or an "
            "injection, or bounces like it may be flagged",
            lookalikes,
        )
    chosen = representatives(np.array(shapes))
    log.info("kept %d shape(s) to stand for the %d glitch(es)", len(chosen), len(shapes))
    names = ", ".join(path.resolve().name for path in paths[:3]) + (", ..." if paths[3:] else "")
    return replace(kernel, glitches=chosen, origin={**kernel.origin, "glitches": names})


def _from_journal(path: Path, kernel: Kernel, detector: str | None, most: int) -> _Harvest:
    harvest, own = _Harvest(), ShapeMaker(kernel.bank)
    with read_loud_triggers(path) as journal:
        channels, saved = journal.channels(), journal.saved_kernel()
        if NETWORK in channels:
            raise InputError(f"{path}: holds network events; give one detector's state folder")
        if not detector and len({*map(detector_of, channels)}) > 1:
            raise InputError(f"{path}: holds {', '.join(channels)}; choose one with --channel")
        # A snippet has the phase of the filters that whitened it, which followed the noise.
        tracked = ShapeMaker(saved.bank) if saved and saved.catalogue.rate == own.rate else own
        for channel in channels:
            harvest.left_out["of the spectrogram search"] += journal.count(
                ledger(channel, SPECTROGRAM)
            )
            if detector not in (None, detector_of(channel)):
                harvest.left_out[_ELSEWHERE] += journal.count(channel)
                continue
            harvest.left_out[_SURPLUS] += journal.count(channel)
            for trigger in journal.sample(channel, max(most // len(channels), 1)):
                harvest.left_out[_SURPLUS] -= 1
                if "injection" in trigger.flags:
                    harvest.left_out[INJECTION] += 1
                elif not (trigger.snippet and np.isfinite(trigger.snippet.samples).all()):
                    harvest.left_out["without a stored snippet"] += 1
                elif trigger.snippet.rate != own.rate:
                    harvest.left_out[f"stored at another rate than {own.rate} Hz"] += 1
                else:
                    maker = own if trigger.kernel == kernel.bank.digest else tracked
                    harvest.add(maker, trigger.snippet.samples)
    return harvest


def _from_times(
    path: Path, kernel: Kernel, strain: Collection, detector: str | None, most: int
) -> _Harvest:
    harvest, maker, segments = _Harvest(), ShapeMaker(kernel.bank), strain.segments
    times: set[int] = set()
    for moment in read_times(path):
        named = moment.detector.partition(":")[0]
        if detector and len(named) == len(detector) and named not in (detector, "X1"):
            harvest.left_out[_ELSEWHERE] += 1
        elif moment.injection:
            harvest.left_out[INJECTION] += 1
        elif moment.snr is not None and moment.snr < _LEAST_LISTED_SNR:
            harvest.left_out[_FAINT] += 1
        elif moment.gps_ns in times:
            harvest.left_out["listed twice"] += 1
        elif not _covers(segments, moment.gps_ns):
            harvest.left_out[NO_STRAIN] += 1
        else:
            times.add(moment.gps_ns)
    examined = sorted(times)[:: max(-(-len(times) // most), 1)]
    harvest.left_out[_SURPLUS] = len(times) - len(examined)
    for gps_ns in examined:
        try:
            harvest.add(maker, cut_snippet(strain, kernel.bank, gps_ns))
        except LeftOut as reason:
            harvest.left_out[str(reason)] += 1
    return harvest


def _covers(segments: Sequence[Segment], gps_ns: int) -> bool:
    start_ns, end_ns = needed(gps_ns)
    after = bisect_right(segments, start_ns, key=itemgetter(0))
    return after > 0 and segments[after - 1].end_ns >= end_ns
