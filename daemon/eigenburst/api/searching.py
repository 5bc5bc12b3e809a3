"""`scan` as a call."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, SupportsFloat

from eigenburst.analyses.scan.given_kernels import GivenKernel
from eigenburst.analyses.scan.search import Choices, search_strain
from eigenburst.analyses.scan.times import Times
from eigenburst.engine.search import AnyKernel
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.kernel_file import load_kernel
from eigenburst.io.formats.strain.collection import Collection
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.io.formats.waveforms import read_catalogue
from eigenburst.services.search.settings import RunSettings
from eigenburst.services.search.setup import Setup
from eigenburst.services.skeleton.settings import flag, parse_flags
from eigenburst.values.channels import check_channel
from eigenburst.values.errors import InputError
from eigenburst_kernels import Waveform
from eigenburst_kernels.arrays import coercion

from .caller import for_caller
from .paths import AnyPath, as_path, as_paths, is_path
from .result import SearchResult
from .strain import as_strain
from .times import segments_of, time_ns

_NOT_KEYWORDS = {"no-track": "`track=False`"} | {
    name: f"`{keyword}` of `read_catalogue`"
    for name, keyword in {
        "time-unit": "time_unit",
        "strain-unit": "strain_unit",
        "catalog-rate": "rate",
    }.items()
}


def search(
    strain: Any,
    *,
    sample_rate: SupportsFloat | None = None,
    start: Any = None,
    channel: str | None = None,
    kernel: AnyKernel | AnyPath | Iterable[AnyKernel | AnyPath] | None = None,
    far: SupportsFloat | str | None = None,
    pfa: float | None = None,
    track: bool = True,
    span: Any = None,
    segments: Any = None,
    veto: Any = None,
    catalog: AnyPath | Iterable[AnyPath] | Iterable[Waveform] | None = None,
    band: tuple[float, float] | None = None,
    rank: int | None = None,
    weights: str | None = None,
    require: str | Iterable[str] = (),
    state_channel: str | None = None,
    state_mask: int | None = None,
    injection_mask: int | None = None,
) -> SearchResult:
    """Search one detector's strain, and give the triggers that `eigenburst scan` would.

    A time is GPS seconds, a LIGOTimeGPS, ISO 8601 text, a datetime or astropy's Time. It is in UTC
    unless it names a zone. Bad input raises ValueError, and what is passed over gives a warning.

    Parameters
    ----------
    strain
        A TimeSeries of gwpy or PyCBC, an array, or the paths of files, folders or frame caches.
        It is raw strain, not whitened. NaN and masked samples are gaps.
    sample_rate, start
        In Hz, and the time of the first sample, for strain that does not state them.
    channel
        Picks a channel or a detector in files, or names strain that has no name, such as "H1".
    kernel
        A Kernel, a SpectrogramKernel or the file of either; or a list with one for each search to
        run. By default, a bounce search is trained on the strain.
    far, pfa
        The false-alarm rate in Gaussian noise, in Hz or as text such as "1/day" (the default); or
        else the false-alarm probability of each sample. Two searches share it.
    track
        Follow the noise, or keep the filters as they are.
    span, segments, veto
        Search only inside the first two, and make no use of the strain in the third. Each is a
        pair of times, a segment file, a table, a DataQualityFlag, or a list of these.
    catalog, band, rank, weights
        With no kernel: the waveforms or their paths, the band in Hz, the number of filters (8),
        and their weights ("likelihood" or "deflection").
    require, state_channel, state_mask, injection_mask
        For files: the GWOSC flags that must be set, the channel of the detector's state, the bits
        that the state must have, and those that are cleared during hardware injections.
    """
    with for_caller(_NOT_KEYWORDS) as said:
        kernels = _kernels(kernel)
        if kernels and band is not None:
            raise InputError("--band: is for self-training, and a kernel has its own; give one")
        if kernels and (rank, weights) != (None, None):
            said.append("--rank and --weights are for self-training; the kernel brings its own")
        masks = {"state_mask": state_mask, "injection_mask": injection_mask}
        names = [require] if isinstance(require, str) else require
        reading = ReadOptions(
            channel=None if channel is None else check_channel(str(channel)),
            rate=None if sample_rate is None else coercion.rate(sample_rate),
            start_ns=None if start is None else time_ns(start, "--start"),
            require=tuple(name.strip() for each in names for name in each.split(",")),
            state_channel=state_channel,
            wants_state=any(mask is not None for mask in masks.values()),
        )
        choices = Choices(
            settings=_settings(
                band, far=far, pfa=pfa, track=track, weights=weights, rank=rank, **masks
            ),
            kernels=kernels,
            waveforms=_waveforms(catalog),
            reading=reading,
            times=_times(span, segments, veto),
            trace=True,
        )
        source = as_strain(strain, reading, said)
        inputs = [*(source if isinstance(source, list) else ()), *_paths_in([span, segments, veto])]
        inputs += _paths_in(kernel)
        (scan,) = search_strain(source, choices, said.append, _refuse_several)
    return SearchResult(scan, said, inputs)


def _settings(band: Any, **given: Any) -> SearchSettings:
    """By way of the command line's own parsers, so that the limits and defaults are the same."""
    flags = {name: _as_flag(name, value) for name, value in given.items() if value is not None}
    settings = Setup.of(RunSettings(**parse_flags(RunSettings, flags))).search
    try:
        recipe = settings.recipe if band is None else replace(settings.recipe, band_hz=band)
    except ValueError as error:
        raise InputError(f"--band: {error}") from error
    return replace(settings, recipe=recipe)


def _as_flag(name: str, value: Any) -> str:
    if isinstance(value, str | int):
        return str(value)
    try:
        number = coercion.number(value, "it", "Hz" if name == "far" else "")
    except ValueError as error:
        raise InputError(f"{flag(name)}: {error}") from None
    return repr(number).removesuffix(".0")


def _kernels(given: Any) -> list[GivenKernel]:
    if given is None:
        return []
    if is_path(given) or not isinstance(given, Iterable):
        return [_kernel(given, "the kernel")]
    if not (kernels := [_kernel(each, f"kernel {at}") for at, each in enumerate(given, 1)]):
        raise InputError("--kernel: is empty; give a kernel, or None to train on the strain")
    return kernels


def _kernel(kernel: Any, name: str) -> GivenKernel:
    if isinstance(kernel, AnyKernel):
        return GivenKernel(name, kernel)
    if not is_path(kernel):
        raise InputError(f"--kernel: must be a Kernel or a path, not this {type(kernel).__name__}")
    path = as_path(kernel, "--kernel")
    return GivenKernel(str(path), load_kernel(path))


def _waveforms(catalog: Any) -> list[Waveform] | None:
    if catalog is None:
        return None
    given = coercion.several(catalog)
    if given and all(isinstance(each, Waveform) for each in given):
        return given
    if not all(map(is_path, given)):
        raise InputError("--catalog: must be paths, or else Waveforms; give one kind")
    return read_catalogue(as_paths(given, "--catalog"))


def _times(span: Any, segments: Any, veto: Any) -> Times:
    spans = [] if span is None else segments_of(span, "--span")
    if span is not None and not spans:
        raise InputError("--span: is empty; give a pair of times")
    return Times.of(
        spans=spans,
        segments=None if segments is None else segments_of(segments, "--segments"),
        vetoes=() if veto is None else segments_of(veto, "--veto"),
    )


def _paths_in(value: Any) -> list[Path]:
    if isinstance(value, list | tuple):
        return [path for item in value for path in _paths_in(item)]
    return [as_path(value, "a segment file")] if is_path(value) else []


def _refuse_several(collections: list[Collection]) -> None:
    if len(collections) > 1:
        channels = ", ".join(repr(each.channel) for each in collections)
        raise InputError(
            f"the files hold several detectors; search each with --channel set to one of {channels}"
        )
