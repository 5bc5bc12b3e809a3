"""Live `coincide` loses no event, whether a detector is late or `coincide` itself was away."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from support.browser import browser_page, chromium
from support.daemons import T0, PlayedDaemon, S, standing
from support.processes import get, json_lines, wait_for
from support.strain import blocks, near, times, with_bounces


def start(processes, daemons, *arguments):
    network = processes.serving("coincide", *(d.endpoint for d in daemons), "--json", *arguments)
    for daemon in daemons:
        daemon.await_subscriber()
    return network


def play_noise(daemon, from_s, until_s, random):
    daemon.status(from_s, from_s)
    for at_s in np.sort(random.uniform(from_s, until_s, until_s - from_s)):
        daemon.trigger(at_s, random.exponential(0.43))
    daemon.status(until_s, from_s)


def await_background(network, seconds):
    wait_for(lambda: network.metric("coincide_background_seconds") == pytest.approx(seconds, 0.02))


def loud(network, count):
    def events():
        return [event for event in network.triggers() if event["statistic"] > 30]

    wait_for(lambda: len(events()) >= count)
    return events()


def test_a_late_detector_supersedes_and_a_new_pair_gets_a_rate_and_the_page_shows_it(processes):
    h1, l1, v1 = daemons = [PlayedDaemon(processes.context, s) for s in ("H1", "L1", "V1")]
    network, random = start(processes, daemons), np.random.default_rng(0)
    for daemon in h1, l1:
        play_noise(daemon, 0, 1000, random)
    await_background(network, 1000)
    play_noise(v1, 980, 1000, random)
    h1.trigger(1000.1, 40, flags=["<img src=x>"])
    v1.trigger(1000.11, 20)
    (pair,) = loud(network, 1)
    assert (pair["detectors"], pair["supersedes"]) == (["H1", "V1"], [])
    assert 0 < pair["far_hz"] < 1e-3
    l1.trigger(1000.105, 30)
    _, triple = loud(network, 2)
    assert (triple["detectors"], triple["supersedes"]) == (["H1", "L1", "V1"], [pair["id"]])
    assert (triple["gps_ns"], triple["id"] == pair["id"]) == (pair["gps_ns"], False)
    if not chromium():
        return
    expect.set_options(timeout=15_000)
    with browser_page() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"http://127.0.0.1:{network.port}/")

        def two_are_up():
            h1.status(1001), l1.status(1001)
            return page.locator("dd.up").count() == 2

        v1.extra = {"ready": False, "state": "bad_data"}
        v1.status(1000, 980)
        wait_for(two_are_up)
        expect(page.locator("dd.down")).to_have_text("bad data")
        expect(page.locator("dd.shared")).to_have_text("16.7 min")
        expect(page.locator("dd.problem").first).to_contain_text("run it with --http")
        expect(page.locator("tr.superseded").first).to_contain_text(f"by #{triple['seq']}")
        expect(page.locator("#events .flag").first).to_have_text("<img src=x>")
        expect(page.locator("#legend")).to_contain_text(
            f"the {len(standing(network.triggers()))} event(s)"
        )
        paths = [path.get_attribute("d") for path in page.locator("#rates path").all()]
        assert [(path.count("L") > 20, "NaN" in path) for path in paths] == [(True, False)] * 3
        page.screenshot(path=processes.folder / "page.png", full_page=True)
        page.locator("tr.superseded a").first.click()
        expect(page.locator("h1")).to_contain_text("H1 and V1 had a coincidence")
        expect(page.locator("h1")).to_contain_text("flagged <img src=x>")
        expect(page.locator(".banner")).to_have_css("background-color", "rgb(255, 216, 77)")
        expect(page.locator("#background img")).to_be_visible()
        page.go_back()
        expect(page.locator("dd.shared")).to_have_text("16.7 min")
        network.stop()
        expect(page.locator("main")).to_have_class("stale")
    assert errors == []


def test_without_http_the_background_is_kept_and_missed_time_does_not_count(processes):
    h1, l1 = daemons = [PlayedDaemon(processes.context, site) for site in ("H1", "L1")]
    (processes.folder / "state").mkdir()
    (processes.folder / "state" / "background.sqlite").write_text("no database" * 100)
    network = start(processes, daemons, "--state-dir", "state").logs("making it afresh")
    for daemon in daemons:
        play_noise(daemon, 0, 400, np.random.default_rng(daemons.index(daemon)))
    await_background(network, 400)
    assert json_lines(network.stop().stdout)
    h1.seq += 7
    network = start(processes, daemons, "--state-dir", "state")
    for daemon in daemons:
        daemon.status(2000)
        daemon.status(2101)
    network.logs("cannot fetch missed triggers")
    # The last 25 s before the hole may have had a late trigger, and so may the second after it.
    await_background(network, 375 + 100)
    assert network.metric("coincide_missed_triggers") == 7
    h1.trigger(2101, 40), l1.trigger(2101, 40)
    assert loud(network, 1) == json_lines(network.stop().stdout)


def test_what_was_missed_while_away_is_fetched_and_published_once(processes, kernel_file):
    arguments = "--kernel", kernel_file, "--no-track", "--far", "1", "--state-dir"
    sites = {site: processes.daemon(*arguments, site) for site in ("H1", "L1")}
    streams = {
        site: list(blocks(with_bounces(120, [30, 90], seed=seed), channel=f"{site}:A"))
        for seed, site in enumerate(sites)
    }

    def feed(start, stop):
        for site, (source, daemon, _) in sites.items():
            source.send(streams[site][start:stop])
            wait_for(lambda daemon=daemon: daemon.metric("samples_total") == stop * 4096)

    def run_until(seconds, count):
        endpoints = (daemon.endpoint for _, daemon, _ in sites.values())
        network = processes.serving("coincide", *endpoints, "--json", "--state-dir", "network")
        await_background(network, seconds)
        loud(network, count)
        page = json.loads(get(network.port, "/page.json")[1])
        assert [source["note"] for source in page["sources"]] == ["", ""]
        network.kill()
        return json_lines(network.stdout)

    feed(0, 60)
    first = run_until(58, 1)
    feed(60, 120)
    second = run_until(118, 2)
    bounces = [event for event in first + second if event["statistic"] > 30]
    assert times(bounces) == near([30, 90])
    assert bounces[1]["live_time_s"] > 55
    recorded = json_lines(processes.run("coincide", "H1", "L1", "--json").stdout)
    assert sorted(str(event["triggers"]) for event in standing(first + second)) == sorted(
        str(event["triggers"]) for event in recorded
    )


def test_the_spectrogram_search_supersedes_a_bounce_event_even_after_a_restart(processes):
    daemons = [PlayedDaemon(processes.context, site) for site in ("H1", "L1")]
    network, random = start(processes, daemons, "--state-dir", "state"), np.random.default_rng(0)
    for daemon in daemons:
        daemon.extra["searches"] = [
            {"name": "bounce", "far_hz": 1.0},
            {"name": "spectrogram", "far_hz": 0.25, "since_ns": T0 + 300 * S},
        ]
        daemon.status(0)
        for at_s in random.uniform(300, 395, 25):
            daemon.trigger(at_s, 0.6 + random.exponential(0.43), search="spectrogram")
        daemon.trigger(398, 50, search="ringdown")
        play_noise(daemon, 0, 400, random)
    await_background(network, 400)
    for daemon in daemons:
        daemon.trigger(410.5, 20)
    (first,) = loud(network, 1)
    network.logs("skipping triggers of the search 'ringdown'").stop()
    network = start(processes, daemons, "--state-dir", "state")
    for at_s, daemon in zip((410, 410.2), daemons, strict=True):
        daemon.trigger(at_s, 30, search="spectrogram")
    _, event = loud(network, 2)
    assert (event["supersedes"], event["search"]) == ([first["id"]], "bounce")
    assert (event["far_hz"], event["triggers"]) == (first["far_hz"], first["triggers"])
    (other,) = event["companions"]
    assert (other["search"], other["live_time_s"]) == ("spectrogram", pytest.approx(100))
    # Twice one accident in all the slides, since two searches were on.
    assert other["far_hz"] == pytest.approx(2 / (other["slides"] * 100))
