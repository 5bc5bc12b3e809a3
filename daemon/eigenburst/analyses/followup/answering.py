"""Answer an alert: were we searching, what did we see, and how sure are we?"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from eigenburst.analyses.coincidence import by_detector
from eigenburst.analyses.scan.given_kernels import GivenKernel
from eigenburst.analyses.trigger_inputs import by_search
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.network.chance import Verdict, judge
from eigenburst.network.sight import Sight
from eigenburst.network.sites import Windows
from eigenburst.network.trials import Observation, trials_of
from eigenburst.values import gps
from eigenburst.values.alerts import Alert
from eigenburst.values.answers import SIGNIFICANT, Answer, Exclusion
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.reports import triggers_of
from eigenburst.values.searches import BOUNCE, SEARCHES
from eigenburst.values.segments import Segment, total_ns

from .coverage import analysed_in, coverage_of, ranges_in
from .exclusion import Searched, exclusion
from .inputs import Gathered, Input, gather
from .likeness import observation_of
from .nearby import Nearby, widened

WINDOW_S = 10.0
LEAST_WINDOW_S, MOST_WINDOW_S = 0.001, 3600
_FEW_WINDOWS = 20
_MOST_LOUD = 5
_WINDOWS, _READING = Windows(), ReadOptions()


def follow_up(
    alert: Alert,
    inputs: Iterable[Input],
    window_s: float = WINDOW_S,
    *,
    windows: Windows = _WINDOWS,
    kernels: Sequence[GivenKernel] = (),
    reading: ReadOptions = _READING,
) -> Answer:
    """Look `window_s` either side of the alert's time.

    Each input is a journal, a state folder, a file or a folder of triggers or of strain, triggers
    in memory, or strain that is open already. `kernels` and `reading` are for the strain.
    """
    window = window_about(alert, window_s)
    return answer_from(alert, window, gather(inputs, window, kernels, reading), windows)


def window_about(alert: Alert, window_s: float) -> Segment:
    if alert.gps_ns is None:
        raise InputError(
            f"the alert retracts {alert.series!r} and has no time of its own, so there is nothing "
            "to follow up; give the alert that it retracts"
        )
    if not LEAST_WINDOW_S <= window_s <= MOST_WINDOW_S:
        raise InputError(
            f"--window: {window_s:g} is out of range; give {LEAST_WINDOW_S:g} to {MOST_WINDOW_S} s"
        )
    return widened(Segment(alert.gps_ns, alert.gps_ns), round(window_s * gps.NS))


def answer_from(alert: Alert, window: Segment, gathered: Gathered, windows: Windows) -> Answer:
    parts = defaultdict[str, list[Nearby]](list)
    for part in sorted(gathered.parts, key=lambda part: part.found.channel):
        parts[detector_of(part.found.channel)].append(part)
    detectors = {name: coverage_of(own, window) for name, own in parts.items()}
    if alert.direction:
        windows = replace(windows, sight=Sight(alert.direction, window))
    observations = _observations(gathered.parts, window)
    verdict = judge(
        [
            trial
            for search, own in observations.items()
            for trial in trials_of(own, windows.of(search))
        ]
    )
    has_data = any(each.analysed for each in detectors.values())
    is_quiet = has_data and verdict.p_value >= SIGNIFICANT
    limits = [*_limits(alert, window, parts, observations)] if is_quiet else []
    notices = [
        *alert.remarks,
        *gathered.notices,
        *(_on_the_moment(parts, window) if is_quiet else ()),
        *_on_the_record(parts, observations),
        *_on_the_direction(observations[BOUNCE], windows),
        *(each for each in limits if isinstance(each, str)),
        *(_on_the_verdict(verdict) if has_data else ()),
    ]
    return Answer(
        alert=alert,
        window=window,
        detectors=detectors,
        loudest=verdict.best,
        other_loud=verdict.other_loud[:_MOST_LOUD],
        p_value=verdict.p_value if has_data else None,
        p_is_bound=has_data and verdict.is_bound,
        background=verdict.background if has_data else None,
        exclusions=tuple(each for each in limits if isinstance(each, Exclusion)),
        notices=tuple(dict.fromkeys(notices)),
    )


def _observations(parts: list[Nearby], window: Segment) -> dict[str, dict[str, Observation]]:
    records = [
        record
        for part in parts
        for record in by_search(part.found.channel, part.found.triggers, dict(part.analysed))
    ]
    observations = {}
    for search in SEARCHES:
        singles, analysed = by_detector([each for each in records if each.search == search])
        observations[search] = {
            name: observation_of(singles[name], analysed[name], window) for name in singles
        }
    return observations


def _limits(
    alert: Alert,
    window: Segment,
    parts: Mapping[str, list[Nearby]],
    observations: Mapping[str, Mapping[str, Observation]],
) -> Iterator[Exclusion | str]:
    for search in SEARCHES:
        detectors = {
            name: Searched(analysed_in(own, search, window), ranges_in(own, search, window))
            for name, own in parts.items()
            if any(search in part.analysed for part in own)
        }
        if detectors:
            yield exclusion(search, window, alert.direction, detectors, observations[search])
        else:
            yield f"the {search} search did not run, so its kind of signal was not looked for"


def _on_the_moment(parts: Mapping[str, list[Nearby]], window: Segment) -> Iterator[str]:
    moment = Segment(middle_ns := sum(window) // 2, middle_ns + 1)
    if not any(analysed_in(own, search, moment) for own in parts.values() for search in SEARCHES):
        yield "no detector analysed the very time that was asked about, only some time near it"


def _on_the_record(
    parts: Mapping[str, list[Nearby]], observations: Mapping[str, Mapping[str, Observation]]
) -> Iterator[str]:
    for name, own in parts.items():
        if any(part.found.triggers and not part.found.spans for part in own):
            yield (
                f"{name}: has triggers with no livetime, so their time does not count as analysed; "
                f"give a journal, the files of `scan -o`, or --segments {name}=FILE"
            )
    for search, own_observations in observations.items():
        for name, observation in own_observations.items():
            off_ns = total_ns(observation.off)
            if observation.on and off_ns < _FEW_WINDOWS * total_ns(observation.on):
                yield (
                    f"{name}: the {search} search has only {off_ns / gps.NS:.0f} s of "
                    "like background, which limits how small a p-value can be"
                )


def _on_the_direction(observations: Mapping[str, Observation], windows: Windows) -> Iterator[str]:
    on = [name for name, observation in observations.items() if observation.on]
    for first, second in combinations(on if windows.sight else (), 2):
        ours, theirs = (
            {s.catalogue for s in observations[name].inside} for name in (first, second)
        )
        if not windows.is_placed(first, second) or (ours and theirs and not ours & theirs - {""}):
            yield (
                f"{first} and {second}: the direction does not narrow their coincidences, as that "
                "needs built-in sites and triggers with the evidence of one catalogue"
            )


def _on_the_verdict(verdict: Verdict) -> Iterator[str]:
    if verdict.best and not (verdict.background and verdict.background.score is not None):
        yield "there is no background for the best candidate, so its p-value is given as 1"
    for each in verdict.other_loud[:_MOST_LOUD]:
        sites = " and ".join(detector_of(own.channel) for own in triggers_of(each))
        yield (
            f"{sites} also had a loud candidate, of SNR {each.snr:.1f} in the "
            f"{each.search} search at GPS {gps.format_ns(each.gps_ns)}"
        ) + f", flagged {', '.join(each.flags)}" * bool(each.flags)
    if more := verdict.other_loud[_MOST_LOUD:]:
        yield f"the window holds {len(more)} more loud candidate(s)"
