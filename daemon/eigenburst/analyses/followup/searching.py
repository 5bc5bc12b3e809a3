"""Search the strain about a window, as deeply as a follow-up can use."""

from collections.abc import Sequence
from dataclasses import replace

from eigenburst.analyses.scan.chunks import blocks_for
from eigenburst.analyses.scan.given_kernels import GivenKernel, check_rates
from eigenburst.analyses.scan.self_training import first_kernel
from eigenburst.analyses.scan.times import Times
from eigenburst.engine.engine import Engine
from eigenburst.engine.search import AnyKernel
from eigenburst.engine.settings import SearchSettings
from eigenburst.engine.sharing import by_search, shared_settings
from eigenburst.io.formats.strain.collection import Collection
from eigenburst.values import gps
from eigenburst.values.far import log10_far_limit
from eigenburst.values.ranges import in_order
from eigenburst.values.reports import ALWAYS, TriggerSet
from eigenburst.values.segments import Segment, intersect
from eigenburst_kernels import train_spectrogram

from .nearby import Nearby, widened

REACH_NS = 600 * gps.NS
_SETTINGS = SearchSettings(far_hz=2)


def from_strain(
    files: Collection, given: Sequence[GivenKernel], window: Segment, notices: list[str]
) -> tuple[Nearby, list[AnyKernel]]:
    """And the kernels that it began with. If none is given, both searches train their own."""
    check_rates(given, files)
    extent = files.extent
    times = Times.of(spans=[widened(window, REACH_NS)])
    if not intersect(files.known, times.chosen):
        return Nearby(TriggerSet(files.channel, [], [], {}), {}, extent), []
    kernels = [each.kernel for each in given] or _built_in(files, times, notices)
    findings = times.applied(Engine(_SETTINGS, kernels).run(blocks_for(files, times)), extent)
    notices += [f"{files.channel}: {notice}" for notice in findings.notices]
    shares, _ = shared_settings(_SETTINGS, by_search(kernels))
    triggers = sorted(findings.triggers, key=lambda trigger: trigger.gps_ns)
    found = TriggerSet(
        files.channel,
        [replace(trigger, seq=seq) for seq, trigger in enumerate(triggers, 1)],
        findings.spans,
        dict.fromkeys(shares, ALWAYS),
        in_order(findings.ranges),
    )
    analysed = {
        search: [(segment, log10_far_limit(own.far_hz)) for segment in findings.analysed]
        for search, own in shares.items()
    }
    return Nearby(found, analysed, extent), kernels


def _built_in(files: Collection, times: Times, notices: list[str]) -> list[AnyKernel]:
    """There is none if no strain is usable. The engine then says why."""
    if not (bounce := first_kernel(files, _SETTINGS, times)):
        return []
    try:
        return [bounce, train_spectrogram(None, bounce.spectrum, bounce.bank.rate)]
    except ValueError as error:
        notices.append(f"{files.channel}: the spectrogram search cannot run ({error})")
        return [bounce]
