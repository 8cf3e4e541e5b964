"""Every explorer, in Chromium against JupyterLab on loopback. Screenshots go to build/."""

import json
import os
import secrets
import shutil
import subprocess
import sys

import nbformat
import pytest
from cases import ROOT
from processes import wait_until

from lodcore.course import NOTEBOOKS

pytestmark = pytest.mark.browser
LESSONS = sorted(NOTEBOOKS.glob("0*.ipynb"))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    for path in LESSONS:
        notebook = nbformat.read(path, 4)
        last = next(i for i, cell in enumerate(notebook.cells) if "explorers." in cell.source)
        del notebook.cells[last + 1 :]  # JupyterLab then scrolls to the explorer by itself
        nbformat.write(notebook, home / path.name)
    settings = home / ".jupyter/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    folders = ["JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"]
    environment = os.environ | {name: str(home / ".jupyter") for name in folders}
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        *("--LabApp.expose_app_in_browser=True", "--LabApp.news_url=None", "--log-level=ERROR"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with subprocess.Popen(command, cwd=home, env=environment | {"JUPYTER_TOKEN": token}) as server:
        try:
            info = wait_until(
                lambda: "".join(p.read_text() for p in home.glob(".jupyter/jpserver-*.json"))
            )
            yield f"{json.loads(info)['url']}lab/tree/{{}}?reset&token={token}"
        finally:
            server.terminate()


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


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_moving_a_control_changes_the_picture(lab, page, path):
    page.goto(lab.format(path.name))
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => null)")
    picture = page.locator("img.lodcore-picture")
    picture.scroll_into_view_if_needed()

    def changes(action):
        source, before = picture.get_attribute("src"), picture.screenshot()
        action()
        page.wait_for_function(
            "old => { const image = document.querySelector('img.lodcore-picture');"
            "return image.src != old && image.complete }",
            arg=source,
        )
        return picture.screenshot() != before

    assert changes(lambda: page.locator(".noUi-handle").first.press("ArrowRight"))
    (ROOT / "build" / "screenshots").mkdir(parents=True, exist_ok=True)
    page.screenshot(path=ROOT / "build" / "screenshots" / f"{path.stem}.png")
    if "wave" in path.stem:
        assert changes(page.locator(".widget-play button").first.click)
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
