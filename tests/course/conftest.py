import os
import shutil

import pytest


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    browser = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    assert browser, "put chromium on the PATH, or its location in CHROMIUM"
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=browser, args=["--disable-quic"])
        page = chromium.new_page(viewport={"width": 1300, "height": 900})
        page.set_default_timeout(180_000)
        yield page
        chromium.close()
