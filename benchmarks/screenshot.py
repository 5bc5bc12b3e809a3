"""Take the README's picture of the status page, from the demo."""

import tempfile
from pathlib import Path

from playwright.sync_api import expect

from reporting import DOCS
from support.browser import browser_page
from support.processes import Processes, wait_for

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, Processes(Path(name)) as processes:
        demo = processes.serving("demo", "--keep")
        with browser_page(height=600) as page:
            page.goto(f"http://127.0.0.1:{demo.port}/")
            expect(page.locator("#triggers article")).to_have_count(6, timeout=90_000)
            wait_for(lambda: "like a neutrino-driven signal" in demo.stdout)
            page.wait_for_timeout(1200)
            page.screenshot(path=DOCS / "images" / "status.png", full_page=True)
        demo.stop()
