"""The system's Chromium, headless, and kept from calling home."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def browser_page(width=1150, height=900):
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium(), args=_QUIET) as browser,
    ):
        yield browser.new_page(viewport={"width": width, "height": height})
