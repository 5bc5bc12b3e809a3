"""The status page, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from support.browser import browser_page, chromium
from support.strain import blocks, with_bounces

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
        expect(page.locator("#range")).to_have_text(re.compile(r"\d+.* kpc"))
        expect(page.locator("#analysed")).to_have_text("37 s")
        expect(page.locator("#band")).to_contain_text("from 30 to 1700 Hz")
        expect(page.locator("#trace line.limit")).to_have_count(1)
        paths = [path.get_attribute("d") for path in page.locator("path.line").all()]
        assert [(path.count("L") > 100, "NaN" in path) for path in paths] == [(True, False)] * 4
        assert page.locator("img").count() == 0
        expect(page.locator("#state")).to_contain_text("no strain for")
        daemon.stop()
        expect(page.locator("#state")).to_contain_text("Stale: the daemon has not answered")
        expect(page.locator("main")).to_have_class("stale")
    assert errors == []
    assert all(url.startswith(f"http://127.0.0.1:{daemon.port}/") for url in requests)
