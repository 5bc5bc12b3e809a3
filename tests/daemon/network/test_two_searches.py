"""Bounce and spectrogram triggers together: their rates, their ranks and their joint events."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from eigenburst.analyses.coincidence import recorded_events
from eigenburst.io.formats.messages.reports import as_message, parse_candidate
from eigenburst.io.formats.printing import as_text
from eigenburst.network.events import Coincidence
from eigenburst.network.joining import parts_of
from eigenburst.network.live import Coincider
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from eigenburst.values.errors import InputError
from eigenburst.values.reports import ALWAYS, Trigger, TriggerSet
from eigenburst.values.searches import BOUNCE, SEARCHES, SPECTROGRAM
from eigenburst.values.segments import Span
from support.explosions import add_explosion, map_kernel
from support.strain import START_NS, add, blocks, found, kernel_for, noise

S = 10**9
SITES = "H1", "L1"


def trigger(site, search, at_s, decades, **keys):
    at_ns = round(at_s * S)
    return Trigger(
        id=f"{site}:A@{at_ns}-{search}",
        channel=f"{site}:A",
        search=search,
        gps_ns=at_ns,
        end_ns=at_ns + S,
        statistic=30,
        snr=6,
        log10_far_hz=-decades,
        **keys,
    )


def accidents(site, search, seconds, rate_hz, random):
    """Spectrogram triggers keep 0.75 s apart, as the search's own do."""
    dead_s = 0.75 if search == SPECTROGRAM else 0.05
    times = np.cumsum(dead_s + random.exponential(1 / rate_hz - dead_s, int(2 * rate_hz * seconds)))
    return [
        trigger(site, search, at, -math.log10(rate_hz * random.random()))
        for at in times[times < seconds]
    ]


def network(seconds=600, extra=(), rates_hz=(1, 0.25), spectrogram_s=None, seed=0):
    random, sets = np.random.default_rng(seed), []
    on_s = {BOUNCE: seconds, SPECTROGRAM: seconds if spectrogram_s is None else spectrogram_s}
    for site in SITES:
        triggers = [each for each in extra if each.channel.startswith(site)]
        for search, rate_hz in zip(SEARCHES, rates_hz, strict=True):
            triggers += accidents(site, search, on_s[search], rate_hz, random)
        on = {search: [(0, on_s[search] * S)] for search in SEARCHES if on_s[search]}
        sets.append(TriggerSet(f"{site}:A", triggers, [Span(0, seconds * S, "analysed")], on))
    return sets


def events_of(sets, background=()):
    return recorded_events(sets, (), Windows(), background)


def at(events, time_s, within_s=2):
    return [event for event in events if abs(event.gps_ns / S - time_s) < within_s]


def both(search, at_s, decades, apart_s=0.002, **keys):
    return [
        trigger(site, search, at_s + apart_s * place, decades, **keys)
        for place, site in enumerate(SITES)
    ]


@pytest.mark.parametrize(
    ("rates_hz", "spectrogram_s"), [((1, 0.25), 12_000), ((1, 0.25), 3000), ((0.2, 0.25), 12_000)]
)
def test_the_count_of_events_at_or_below_a_rate_is_that_rate_times_the_livetime(
    rates_hz, spectrogram_s
):
    """In the last case the bounce search has few accidents, and adds no more than it has."""
    events = events_of(network(12_000, rates_hz=rates_hz, spectrogram_s=spectrogram_s))
    for far_hz in 0.002, 0.006, 0.02:
        count, due = sum(event.far_hz <= far_hz for event in events), far_hz * 12_000
        assert count == pytest.approx(due, abs=3 * due**0.5)


def test_time_in_which_a_search_was_off_is_not_its_livetime_and_costs_the_other_nothing():
    sets = network(spectrogram_s=200)
    events = events_of(sets)
    alone = events_of(
        replace(
            each,
            triggers=[t for t in each.triggers if t.search == BOUNCE],
            searches={BOUNCE: ALWAYS},
        )
        for each in sets
    )
    assert {(e.search, e.live_time_s) for e in events} == {(BOUNCE, 600), (SPECTROGRAM, 200)}
    late = [[(e.id, e.far_hz) for e in each if e.gps_ns > 210 * S] for each in (events, alone)]
    assert late[0] == late[1] != []


def test_a_loud_pair_outranks_artefacts_and_a_loud_trigger_beside_noise():
    def rank(first, second, apart_s=0.05):
        pair = [
            trigger(site, SPECTROGRAM, 9 + apart_s * place, decades, log_odds=odds)
            for place, (site, (decades, odds)) in enumerate(
                zip(SITES, (first, second), strict=True)
            )
        ]
        return Coincidence.of(map(Single.of, pair), Windows()).rank

    hiss, faint, loud, glitch = (1, 2), (4, 5), (100, 30), (300, -80)
    assert rank(loud, loud) > rank(loud, faint) > rank(faint, faint) > rank(faint, faint, 0.25)
    assert rank(faint, faint) > max(rank(loud, hiss), rank(glitch, hiss), rank(glitch, glitch))


def test_all_that_both_searches_saw_of_a_supernova_is_one_event():
    signal = both(SPECTROGRAM, 300.3, 20, 0.25) + both(BOUNCE, 300, 3) + both(BOUNCE, 301.2, 3)
    (event,) = at(events_of(network(extra=signal)), 300)
    assert {t.id for part in parts_of(event) for t in part.triggers} >= {t.id for t in signal}
    assert (event.detectors, [t.search for t in event.triggers]) == (SITES, [event.search] * 2)
    assert event.far_hz == min(part.far_hz for part in parts_of(event))
    message = json.loads(json.dumps(as_message(event)))
    assert json.dumps(as_message(parse_candidate(message))) == json.dumps(message)
    assert ("  spectrogram search  " in as_text(event)) != ("also spectrogram" in as_text(event))
    assert as_text(event).count("also") == 1


@pytest.mark.parametrize(
    ("decades", "flags"), [(20, ("injection",)), (0.7, ("glitch", "injection"))]
)
def test_only_a_clear_signal_in_the_other_search_lifts_the_glitch_flag(decades, flags):
    extra = both(BOUNCE, 300, 30, flags=("glitch", "injection")) + both(SPECTROGRAM, 300, decades)
    (event,) = at(events_of(network(extra=extra), network(seed=1)), 300, 0.2)
    assert (event.search, event.flags) == (BOUNCE, flags)
    assert parts_of(event)[0].flags == ("glitch", "injection")


@pytest.mark.parametrize(("real", "chance"), [SEARCHES, SEARCHES[::-1]])
def test_an_accident_beside_a_signal_changes_neither_its_rate_nor_its_flags(real, chance):
    signal, accident = both(real, 300, 20), both(chance, 300.1, 0.7, flags=("glitch",))
    (alone,), (event,) = (
        at(events_of(network(extra=extra), network(seed=1)), 300, 0.2)
        for extra in (signal, signal + accident)
    )
    assert (event.search, event.far_hz, event.flags) == (real, alone.far_hz, ())
    assert tuple(accident) in [part.triggers for part in event.companions]


def test_triggers_pair_only_within_a_search_that_is_known(caplog):
    strays = [trigger("H1", BOUNCE, 50, 20), trigger("L1", SPECTROGRAM, 50, 20)]
    events = events_of(network(100, strays + both("ringdown", 70, 20), rates_hz=(0.02, 0.02)))
    assert at(events, 50) + at(events, 70) == []
    assert "skipped 1 trigger(s) of the search 'ringdown'" in caplog.text


def test_a_background_without_one_of_the_searches_is_refused():
    with pytest.raises(InputError, match="H1 from the spectrogram search"):
        events_of(network(100), network(100, spectrogram_s=0))


def test_a_background_that_shared_its_rate_with_the_other_search_is_too_strict():
    with pytest.raises(InputError, match="stricter threshold"):
        events_of(network(spectrogram_s=0), network(rates_hz=(0.55, 0.25)))


@pytest.mark.parametrize("seed", range(6))
def test_in_any_order_of_arrival_the_standing_events_are_those_found_offline(seed):
    random, events = np.random.default_rng(seed), []
    sets = [
        TriggerSet(
            f"{site}:A",
            accidents(site, BOUNCE, 40, 3, random) + accidents(site, SPECTROGRAM, 40, 0.3, random),
            [],
        )
        for site in ("H1", "L1", "V1")
    ]
    live = {
        search: Coincider(
            Windows().of(search),
            0,
            lambda low, high: [e for e in events if low <= e.gps_ns <= high],
        )
        for search in SEARCHES
    }
    triggers = [trigger for each in sets for trigger in each.triggers]
    for index in random.permutation(len(triggers)):
        coincider = live[triggers[index].search]
        coincider.add_trigger(triggers[index], 0)
        for single, _ in coincider.ready(math.inf):
            for revision in coincider.revisions(single):
                events.append(coincider.event(revision, Coincidence.event))
            coincider.settle(single)

    def members(events):
        return sorted([[t.id for t in part.triggers] for part in parts_of(e)] for e in events)

    replaced = {name for event in events for name in event.supersedes}
    assert members(e for e in events if e.id not in replaced) == members(events_of(sets))
    assert any(event.companions for event in events)
    assert len({event.id for event in events}) == len(events)


def test_the_lag_of_the_account_holds_a_bounce_event_only_while_it_has_no_livetime():
    for since_s, waits in (50, False), (98, True):
        coincider = Coincider(Windows(), 0, lambda low, high: [])
        for each in both(BOUNCE, 100, 20):
            coincider.note_progress(each.channel[:2], 100 * S, 0, lag_ns=5 * S // 2)
            coincider.memory(each.channel[:2]).add_livetime([(since_s * S, 195 * S // 2)])
            coincider.add_trigger(each, 0)
        assert [not [*coincider.ready(now)] for now in (0, 4, 5)] == [waits, waits, False]


def test_signals_in_strain_each_give_one_rated_event():
    sets = []
    for seed, site in enumerate(SITES):
        strain = add_explosion(noise(100, seed=seed), 4096, 30, 16)
        add(add_explosion(strain, 4096, 55, 150), 4096, 80, 60)
        stream = blocks(strain, channel=f"{site}:A")
        result = found(stream, [kernel_for(4096), map_kernel()], far_hz=2, track=False)
        on = dict.fromkeys(SEARCHES, ALWAYS)
        sets.append(TriggerSet(f"{site}:A", result.triggers, result.spans, on))
    events = events_of(sets)
    (faint,), (loud,), (bounce,) = (at(events, START_NS / S + each) for each in (30, 55, 80))
    assert (faint.search, bounce.search, bounce.flags) == (SPECTROGRAM, BOUNCE, ())
    assert {part.search for part in parts_of(loud)} == {*SEARCHES}
    others = [event.far_hz for event in events if event not in (faint, loud, bounce)]
    assert max(faint.far_hz, loud.far_hz, bounce.far_hz) < min([0.005, *others])
