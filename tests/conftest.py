import os
import shutil

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def browser_page():
    """A page in the system's Chromium, which may reach only files and the loopback address."""
    chromium = os.environ.get("FRACDYN_BROWSER") or shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium on the PATH, and no FRACDYN_BROWSER")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking", offline]
        )
        yield browser.new_page(viewport={"width": 1300, "height": 1100})
        browser.close()
