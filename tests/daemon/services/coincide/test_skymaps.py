"""`coincide --skymaps`: a map never costs an event, and live it neither delays one nor piles up."""

import errno
import json
import os
import sys
import threading
from contextlib import closing
from dataclasses import replace

import pytest
from click.testing import CliRunner

import eigenburst
from eigenburst.cli.entry import eigenburst as command
from eigenburst.io.formats.messages.reports import as_message
from eigenburst.io.formats.printing import as_json
from eigenburst.services.coincide import skymaps
from eigenburst.services.coincide.settings import CoincideSettings
from eigenburst.values.errors import InputError
from support.daemons import PlayedDaemon
from support.processes import get, wait_for
from support.rules import watched_but_not_served
from support.sky import sample_events
from support.strain import START_S


def events(count, **changes):
    triples = [event for event, _, _ in sample_events() if len(event.triggers) == 3]
    return [replace(event, **changes) for event in triples[:count]]


def listed(folder):
    return sorted(path.name for path in folder.iterdir())


def trigger_files(folder, **changes):
    triggers = [replace(each, **changes) for event in events(3) for each in event.triggers]
    for site in "H1", "L1":
        lines = [as_json(each) + "\n" for each in triggers if each.channel.startswith(site)]
        (folder / f"{site}.jsonl").write_text("".join(lines))
        (folder / f"{site}.jsonl.segments.txt").write_text(f"{START_S} {START_S + 60}\n")
    return folder / "H1.jsonl", folder / "L1.jsonl"


def run(*words):
    done = CliRunner().invoke(command, ["coincide", "--json", *map(str, words)])
    return done, [json.loads(line)["skymap"] for line in done.stdout.splitlines()]


def live(folder, published=(), **settings):
    return closing(skymaps.LiveSkyMaps(CoincideSettings(skymaps=folder, **settings), published))


def fill_the_disk(monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)


def test_each_recorded_event_names_its_map_and_the_call_does_the_same(tmp_path):
    files = trigger_files(tmp_path)
    done, names = run(*files, "--skymaps", tmp_path / "new" / "maps")
    assert (done.exit_code, len(names)) == (0, 3)
    assert listed(tmp_path / "new" / "maps") == names
    found = eigenburst.coincide(files, skymaps=tmp_path / "called", skymap_far=1)
    assert list(found.table()["skymap"]) == listed(tmp_path / "called") == names
    assert run(*files)[1] == [None] * 3


def test_triggers_without_evidence_give_no_maps_and_one_warning(tmp_path):
    with pytest.warns(UserWarning, match="get no map|lack the evidence"):
        found = eigenburst.coincide(trigger_files(tmp_path, evidence=None), skymaps=tmp_path / "m")
    assert [event.skymap for event in found.events] == [None] * 3
    assert sum("get no map" in text for text in found.warnings) == 1


def test_bad_options_are_refused(tmp_path):
    files = trigger_files(tmp_path)
    with pytest.raises(InputError, match="is no folder"):
        eigenburst.coincide(files, skymaps=files[0] / "maps")
    with pytest.raises(InputError, match="needs a folder"):
        eigenburst.coincide(files, skymap_far="1/day")


def test_a_full_disk_loses_no_recorded_event_and_leaves_no_part_of_a_file(tmp_path, monkeypatch):
    fill_the_disk(monkeypatch)
    done, names = run(*trigger_files(tmp_path), "--skymaps", tmp_path / "maps")
    assert (done.exit_code, names, listed(tmp_path / "maps")) == (1, [None] * 3, [])


def test_without_the_extra_events_go_on_and_the_check_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy_healpix", None)
    with pytest.warns(UserWarning, match="`sky` extra"):
        assert len(eigenburst.coincide(trigger_files(tmp_path), skymaps=tmp_path).events) == 3
    with live(tmp_path) as maps:
        assert maps.mapped(events(1)[0]).skymap is None
    with pytest.raises(InputError, match="`sky` extra"):
        skymaps.check_sky_maps(CoincideSettings(skymaps=tmp_path))


def test_live_only_events_that_may_be_rare_are_mapped(tmp_path, monkeypatch):
    monkeypatch.setattr(skymaps, "_WAIT_S", 60)
    rates = [(1e-3, False), (1e-4, False), (1e-3, True), (None, None)]
    rated = [events(1, far_hz=far_hz, far_is_bound=bound)[0] for far_hz, bound in rates]
    with live(tmp_path) as maps, live(tmp_path, skymap_far=0.01) as looser:
        assert [bool(maps.mapped(each).skymap) for each in rated] == [False, True, True, True]
        assert looser.mapped(rated[0]).skymap


def test_live_only_its_own_oldest_maps_are_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(skymaps, "MOST_FILES", 2)
    monkeypatch.setattr(skymaps, "_WAIT_S", 60)
    (tmp_path / "mine.multiorder.fits").touch()
    with live(tmp_path) as maps:
        names = [maps.mapped(each).skymap for each in events(4)]
    assert listed(tmp_path) == [*names[2:], "mine.multiorder.fits"]


def test_live_its_own_maps_are_served_and_no_other_file(tmp_path):
    (tmp_path / "maps" / "live-a").mkdir(parents=True)
    names = [f"{stem}.multiorder.fits" for stem in ("live-1", "mine", "live-a/../../b", "live-2")]
    for name in names[:-1]:
        (tmp_path / "maps" / name).write_bytes(b"map")
    with live(tmp_path / "maps") as maps:
        replies = [maps.routes()["/skymap"]({"name": name}) for name in names]
    assert (replies[0].body, [each.status for each in replies]) == (b"map", [200, 404, 404, 404])


def test_live_a_full_disk_is_counted_and_the_event_names_no_map(tmp_path, monkeypatch):
    fill_the_disk(monkeypatch)
    monkeypatch.setattr(skymaps, "_WAIT_S", 60)
    with live(tmp_path) as maps:
        assert maps.mapped(events(1)[0]) == events(1)[0]
        assert next(maps.metrics()).samples[0].value == 1


def test_live_a_disk_that_hangs_holds_no_event_back(tmp_path, monkeypatch):
    freed = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: freed.wait(60))
    monkeypatch.setattr(skymaps, "_MOST_WAITING", 2)
    with live(tmp_path) as maps:
        *names, last = (maps.mapped(each).skymap for each in events(3))
        assert (last, [*tmp_path.glob("live-*")]) == (None, [])
        freed.set()
        wait_for(lambda: listed(tmp_path) == names)


def test_a_map_that_was_named_but_not_made_is_made_at_the_next_start(tmp_path):
    with live(tmp_path / "lost") as maps:
        named = maps.mapped(events(1)[0])
    with live(tmp_path / "maps", [replace(named, skymap="../other"), named]):
        wait_for((tmp_path / "maps" / named.skymap).exists)


def test_the_service_publishes_the_name_of_the_map(processes):
    daemons = [PlayedDaemon(processes.context, site) for site in ("H1", "L1")]
    endpoints = [daemon.endpoint for daemon in daemons]
    network = processes.serving("coincide", *endpoints, "--json", "--skymaps", "maps")
    for daemon, trigger in zip(daemons, events(1)[0].triggers, strict=False):
        daemon.await_subscriber()
        daemon.status(100)
        daemon.trigger(100.1, 40, evidence=as_message(trigger)["evidence"])
    wait_for(network.triggers)
    (event,) = network.triggers()
    wait_for((processes.folder / "maps" / event["skymap"]).exists)
    assert network.metric("coincide_skymap_failures_total") == 0
    assert not watched_but_not_served("coincide", network.port)
    wait_for(lambda: event["skymap"] in get(network.port, "/page.json")[1])
    assert "no such map" in get(network.port, "/skymap?name=mine")[1]
