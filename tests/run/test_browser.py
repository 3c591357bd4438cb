import re
import socket
import subprocess
import sys
import time
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

import pytest
from common import command

from fracdyn.papers import ledger
from fracdyn.papers.shipped import MODELS

IDLE = 'window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === "idle"'


def open_offline(page, path):
    """Open a page of a report, check that all of it is there, and return the pages that it links."""
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert all(url.startswith(("file:", "data:")) for url in requests)
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.locator(".unset, .error, .failed, script").count() == 0
    links = page.evaluate("[...document.links].map(link => link.href)")
    targets = [type(path)(url2pathname(unquote(urlparse(link).path))) for link in links]
    assert all(target.is_file() for target in targets)
    return targets


def test_the_report_reads_offline(tmp_path, browser_page):
    result = command("reproduce", "--out", tmp_path)
    assert result.returncode == 0, result.stderr
    assert re.search(r"all +\d+ +\d+ +\d+", result.stdout)
    ledger.verify(ledger.read_rows(tmp_path / "ledger.csv"), ledger.read_rows())
    linked = open_offline(browser_page, tmp_path / "index.html")
    assert "llvmlite" in browser_page.inner_text("body")
    figures = set(tmp_path.glob("figures/*/*"))
    assert figures <= set(linked)
    assert {path.with_suffix(suffix) for path in figures for suffix in (".png", ".pdf")} == figures
    notebooks = [path for path in linked if re.fullmatch(r"0\d_\w+\.html", path.name)]
    assert len(notebooks) == 6
    for path in notebooks:
        open_offline(browser_page, path)
        assert "$" not in browser_page.inner_text("body")
        assert browser_page.locator("div.formula svg").first.bounding_box()["width"] > 50


def test_a_models_name_stays_text_in_its_report(tmp_path, browser_page):
    name = "<script>document.title = 1</script> $x$ *été*"
    source = (MODELS / "sir.toml").read_text(encoding="utf-8").replace("Plain SIR", name)
    (tmp_path / "mon modèle.toml").write_text(source, encoding="utf-16")
    result = command("analyse", "mon modèle.toml", "--chart", "β", "γ", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    linked = open_offline(browser_page, tmp_path / "output" / "mon modèle" / "index.html")
    assert browser_page.title() == browser_page.inner_text("h2") == name
    assert "continuum" in browser_page.inner_text("body")
    assert {"equilibria.csv", "equilibria.tex", "regimes.pdf", "06_your_model.ipynb"} <= {path.name for path in linked}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """The address of a running `fracdyn lab`, and its token."""
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    options = [f"--port={port}", "--no-browser", "--LabApp.expose_app_in_browser=True", "--LabApp.news_url=None"]
    options += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    log = tmp_path / "log"
    with log.open("w") as file:
        server = subprocess.Popen([sys.executable, "-m", "fracdyn", "lab", *options], cwd=tmp_path, stderr=file)
    try:
        while not (found := re.search(r"(http://127\.0\.0\.1:\d+)\S*\?token=(\w+)", log.read_text())):
            assert server.poll() is None, log.read_text()
            time.sleep(0.2)
        yield found.groups()
    finally:
        server.terminate()
        server.wait(60)


def test_moving_alpha_in_jupyterlab(browser_page, lab):
    page, (address, token) = browser_page, lab
    page.set_default_timeout(240_000)
    assert page.request.get(f"{address}/api/contents").status == 403
    page.goto(f"{address}/?token={token}")
    page.wait_for_function(IDLE)
    assert page.evaluate("jupyterapp.shell.currentWidget.context.path") == "00_start_here.ipynb"

    page.evaluate('() => { jupyterapp.commands.execute("docmanager:open", {path: "05_two_prey_one_predator.ipynb"}) }')
    page.wait_for_function(f'jupyterapp.shell.currentWidget.context.path.startsWith("05") && {IDLE}')
    assert "model not found" not in page.inner_text("body")
    page.evaluate('async () => { await jupyterapp.commands.execute("notebook:run-all-cells") }')
    page.evaluate(
        """async () => {
            const notebook = jupyterapp.shell.currentWidget.content;
            const index = notebook.widgets.findIndex(cell => cell.model.sharedModel.source.includes("explorer()"));
            await notebook.scrollToItem(index, "start");
        }"""
    )
    status, picture = page.locator(".widget-html-content p").first, page.locator("img.widget-image")
    assert "its bound 0.38455" in status.inner_text()
    before = picture.screenshot()

    handle, track = page.locator(".widget-slider .noUi-handle").first, page.locator(".widget-slider .noUi-base").first
    handle.hover()
    box = track.bounding_box()
    page.evaluate(
        """() => {
            window.redraws = 0;
            const image = document.querySelector("img.widget-image");
            new MutationObserver(() => window.redraws++).observe(image, {attributeFilter: ["src"]});
        }"""
    )
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.2, box["y"], steps=70)
    page.mouse.move(box["x"] + box["width"] + 30, box["y"], steps=70)
    page.mouse.up()
    at_release = page.evaluate("redraws")
    page.set_default_timeout(30_000)
    # At α = 1 the bound is κ* itself.
    page.wait_for_function('document.querySelector(".widget-html-content p").innerText.includes("its bound 0.41165")')
    page.wait_for_timeout(2000)
    assert "its bound 0.41165" in status.inner_text()
    assert page.evaluate("redraws") - at_release <= 3
    assert picture.screenshot() != before
