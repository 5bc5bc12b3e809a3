import math

import numpy as np
import pytest

from eigenburst.network import memory
from eigenburst.network.events import Coincidence, find_coincidences
from eigenburst.network.live import Coincider
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from support.triggers import trigger

S = 10**9


def coincider_for(events, wait_s=0):
    return Coincider(
        Windows(), wait_s, lambda low, high: [e for e in events if low <= e.gps_ns <= high]
    )


def publish(coincider, events, now=math.inf):
    before = len(events)
    for single, _ in coincider.ready(now):
        events += [coincider.event(each, Coincidence.event) for each in coincider.revisions(single)]
        coincider.settle(single)
    return events[before:]


@pytest.mark.parametrize("seed", range(4))
def test_in_any_order_of_arrival_the_standing_events_are_those_found_at_once(seed):
    random, events = np.random.default_rng(seed), []
    triggers = [
        trigger(site, at, random.exponential(3))
        for site in ("H1", "L1", "V1")
        for at in random.uniform(10, 11.5, 20)
    ]
    coincider = coincider_for(events)
    for index in random.permutation(len(triggers)):
        coincider.add_trigger(triggers[index], 0)
        publish(coincider, events)
    replaced = {name for event in events for name in event.supersedes}
    at_once = find_coincidences(map(Single.of, triggers), Windows())
    assert sorted([t.id for t in e.triggers] for e in events if e.id not in replaced) == sorted(
        [t.id for t in each.event().triggers] for each in at_once
    )
    assert len({event.id for event in events}) == len(events) > len(at_once)


def test_after_a_restart_with_no_memory_an_event_is_neither_repeated_nor_made_worse():
    events, triggers = [], [trigger(site, 100) for site in ("H1", "L1", "V1")]
    for heard in triggers, triggers[:2]:
        coincider = coincider_for(events)
        for each in heard:
            coincider.add_trigger(each, 0)
        publish(coincider, events)
    assert [event.detectors for event in events] == [("H1", "L1", "V1")]


@pytest.mark.parametrize(
    ("wait_s", "heard_at", "waits"), [(3, 0, True), (0, 0, False), (3, -9, False)]
)
def test_a_pair_waits_only_if_asked_and_only_for_a_detector_that_is_up(wait_s, heard_at, waits):
    events = []
    coincider = coincider_for(events, wait_s)
    coincider.note_progress("V1", 50 * S, heard_at)
    for site in "H1", "L1":
        coincider.note_progress(site, 101 * S, 0)
        coincider.add_trigger(trigger(site, 100), 0)
    assert len(publish(coincider, events, 0)) == (not waits)
    assert len(publish(coincider, events, 2.9)) == 0
    assert len(publish(coincider, events, 3.1)) == waits


def test_time_is_forgotten_with_its_triggers(monkeypatch):
    monkeypatch.setattr(memory, "REMEMBERED", 50)
    kept = memory.Memory()
    for second in range(1, 500):
        kept.add(Single.of(trigger("H1", second)))
        kept.add_livetime([(0, (second + 1) * S)])
    assert (len(kept.singles), kept.analysed) == (50, [(449 * S + 1, 500 * S)])
    assert kept.latest(10).analysed == [(489 * S + 1, 500 * S)]
