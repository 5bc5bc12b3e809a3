"""The status page, in a real browser."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from support.browser import browser_page, chromium
from support.explosions import add_explosion, save_both_kernels
from support.strain import blocks, noise, with_bounces

CHANNEL = "H1:<img src=x onerror=alert(1)>"


@pytest.mark.skipif(not chromium(), reason="chromium is not installed")
def test_the_page_shows_the_search_and_says_when_it_is_stale(processes, kernel_file):
    source, daemon, _ = processes.daemon("--kernel", kernel_file)
    expect.set_options(timeout=30_000)
    with browser_page() as page:
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"http://127.0.0.1:{daemon.port}/")
        expect(page.locator("#state")).to_contain_text("no strain has come yet")
        source.send(blocks(with_bounces(40, [10, 30]), channel=CHANNEL))
        expect(page.locator("#state")).to_contain_text("Searching")
        expect(page.locator("#triggers article")).to_have_count(2)
        expect(page.locator("#triggers article").first).to_contain_text(
            re.compile(r"12000000(29\.99|30\.00)")
        )
        expect(page.locator("#channel")).to_have_text(CHANNEL)
        expect(page.locator("#bounce .range")).to_have_text(re.compile(r"\d+.* kpc"))
        expect(page.locator("#analysed")).to_have_text("37 s")
        expect(page.locator("#bounce .note")).to_contain_text("from 30 to 1700 Hz")
        expect(page.locator("#bounce-trace line.limit")).to_have_count(1)
        expect(page.locator("#spectrogram .state")).to_contain_text("off")
        paths = [path.get_attribute("d") for path in page.locator("path.line").all()]
        assert [(path.count("L") > 100, "NaN" in path) for path in paths] == [(True, False)] * 4
        assert page.locator("img").count() == 0
        expect(page.locator("#state")).to_contain_text("no strain for")
        daemon.stop()
        expect(page.locator("#state")).to_contain_text("Stale: the daemon has not answered")
        expect(page.locator("main")).to_have_class("stale")
    assert errors == []
    assert all(url.startswith(f"http://127.0.0.1:{daemon.port}/") for url in requests)


@pytest.mark.skipif(not chromium(), reason="chromium is not installed")
def test_the_page_shows_both_searches_and_a_track_on_its_signal(processes, tmp_path):
    bounce, spectrogram = save_both_kernels(tmp_path)
    source, daemon, _ = processes.daemon("--kernel", bounce, "--kernel", spectrogram)
    source.send(blocks(add_explosion(noise(20), 4096, 12, 30)))
    expect.set_options(timeout=30_000)
    with browser_page() as page:
        page.goto(f"http://127.0.0.1:{daemon.port}/")
        card = page.locator("#triggers article", has_text="spectrogram")
        expect(card).to_contain_text(re.compile(r"measured.*Gaussian.*1\.5 s.*1000 Hz"))
        for name in "bounce", "spectrogram":
            expect(page.locator(f"#{name} .range")).to_have_text(re.compile(r"\d+.* kpc"))
            expect(page.locator(f"#{name}-trace line.limit")).to_have_count(1)
        path = card.locator("path.track").get_attribute("d")
        cells = card.locator("rect[opacity='1']").evaluate_all(
            "all => all.map(e => e.getBBox()).map(b => [b.x + b.width / 2, b.y + b.height / 2])"
        )
    track, cells = np.array(re.findall(r"([\d.]+) ([\d.]+)", path), float), np.array(cells)
    assert len(cells) > 5
    # The plot is 112 points high.
    assert np.median(abs(cells[:, 1] - np.interp(cells[:, 0], *track.T))) < 12
