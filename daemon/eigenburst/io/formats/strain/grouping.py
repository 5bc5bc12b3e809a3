"""Sort opened files into one channel for each detector, and say what is left unused."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from eigenburst.values import gps
from eigenburst.values.channels import UNKNOWN_DETECTOR, detector_of, is_detector
from eigenburst.values.errors import InputError
from eigenburst.values.segments import merge, total_ns

from .listing import some
from .series import ReadOptions, StrainFile

Groups = dict[str, list[StrainFile]]


def by_channel(
    files: list[StrainFile], deeper: list[StrainFile], wanted: str | None
) -> tuple[Groups, list[str]]:
    """The files of each channel, and notices. Files that name no channel go with their detector's.

    The `deeper` files, from subfolders, can add to a channel of the others but bring no new one.
    """
    by_detector: Groups = defaultdict(list)
    for file in files:
        by_detector[detector_of(file.channel)].append(file)
    detectors, notices = sorted(by_detector), []
    if wanted and len(detectors) > 1:
        if detector_of(wanted) not in detectors:
            raise several_channels([file.channel for file in files])
        detectors = [detector_of(wanted)]
    elif wanted and detectors[0] not in (detector_of(wanted), UNKNOWN_DETECTOR):
        notices.append(f"the data are from {detectors[0]}, but --channel labels them {wanted}")
    elif len(detectors) > 1 and UNKNOWN_DETECTOR in detectors:
        detectors.remove(UNKNOWN_DETECTOR)
    groups: Groups = {}
    for detector in detectors:
        members = by_detector[detector]
        more = [file for file in deeper if detector_of(file.channel) == detector]
        named = {file.channel for file in members if file.named}
        if len(named) > 1:
            raise several_channels([file.channel for file in files])
        channel = next(iter(named), wanted or members[0].channel)
        # A detector's name alone picks its channel, and does not rename it.
        channel = channel if not wanted or is_detector(wanted) else wanted
        groups[channel] = members + [f for f in more if not f.named or f.channel == channel]
    used = {id(file) for members in groups.values() for file in members}
    others = defaultdict(list)
    for file in *files, *deeper:
        if id(file) not in used:
            others[file.channel].append(file.path)
    for channel, paths in others.items():
        held = channel if detector_of(channel) != UNKNOWN_DETECTOR else "no stated detector"
        notices.append(f"{some(paths)}: passed over, as strain of {held}, not {', '.join(groups)}")
    return groups, notices


def several_channels(channels: Sequence[str]) -> InputError:
    listing = ", ".join(sorted(set(channels)))
    return InputError(f"the files hold several channels; set --channel to one of {listing}")


def unused(files: Sequence[StrainFile], options: ReadOptions) -> Iterator[str]:
    """Notices of the options that one channel's files override, and of parts that go unread."""
    by_remark = defaultdict(list)
    for file in files:
        remarks = list(file.remarks)
        if options.start_ns not in (None, file.segments[0].start_ns):
            remarks.append("--start is not used, since the file states its own start")
        if options.wants_state and not file.has_state:
            remarks.append(
                "--state-mask and --injection-mask have no effect, since no state is read; "
                "name a channel of the file with --state-channel"
            )
        for remark in remarks:
            by_remark[remark].append(file.path)
    yield from (f"{some(paths)}: {remark}" for remark, paths in by_remark.items())
    segments = [segment for file in files for segment in file.segments]
    # Rounding can make neighbours overlap by a nanosecond.
    if (twice_s := (total_ns(segments) - total_ns(merge(segments))) / gps.NS) > 0.005:
        yield f"the files overlap by {twice_s:.2f} s; each moment is read from one file only"


def idle_rate(files: Sequence[StrainFile], rate: int | None) -> list[str]:
    """A notice for commands in which --sample-rate does nothing but describe the files."""
    paths = [file.path for file in files if rate not in (None, file.rate)]
    text = f"{some(paths)}: --sample-rate is not used, since the file states its own rate"
    return [text] if paths else []
