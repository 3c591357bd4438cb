import re
from urllib.parse import unquote, urlparse
from urllib.request import url2pathname

from common import command

from fracdyn.papers import ledger
from fracdyn.papers.shipped import MODELS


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
