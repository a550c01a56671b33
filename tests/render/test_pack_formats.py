"""The CSV files, the workbook, the page and the notebook, with awkward text in every place."""

import csv
import json
import os
import re
from datetime import date
from html import unescape
from typing import Literal

import openpyxl
import pytest

import riskrun
from browser import chromium
from packs import one_cell
from riskrun import Column, Heatmap, Histogram, Mark, Note, Plot, Table, Trace
from riskrun.audit.verifying.grading import Verdict
from riskrun.audit.verifying.verification import verify
from riskrun.render.text import safe_names
from support import SCENARIOS, one_asset, registry_with, result

AWKWARD = [
    "=1+1",
    "+1",
    "-2+3",
    "@SUM(A1)",
    "\t=1",
    "a;=1",
    "'quoted",
    "<script>document.title='ran'</script>",
    '"><img src=x onerror=alert(1)>',
    "<r><t>rich</t></r>",
    "{{ 7*7 }} $x^2$ \\frac",
    "\x1b[31m[bold]\u202e",
    "平安银行 _x0041_",
    "0700",
]
EVERYTHING = " ".join(AWKWARD)


class Everything(riskrun.Report):
    """Every kind of section, with odd text and odd shapes."""

    type: Literal["everything"] = "everything"

    def build(self, run):
        text, days = AWKWARD[7], [date(2024, 1, 1), date(2024, 3, 1)]
        run.warn(text, EVERYTHING)
        rows = [{"=a": name, "x": 0.1 + at, "ok": True} for at, name in enumerate(AWKWARD)]
        columns = [Column("=a", text), Column("x", style="money")]
        for name in ("../../up", "Results", "results", "a/b:[c]*?" * 5):
            yield Table(name, text, columns, rows, EVERYTHING)
        yield Table("empty", "Empty", columns, [])
        yield Note(EVERYTHING)
        for at, name in enumerate([*AWKWARD, " ", "long " * 7000]):
            yield riskrun.Headline(name[:40], name, at, note=name, status="amber")
        yield Histogram(text, [0, 1, 2, 3, 90], [0.4, 0.3, 0.2, 0.1], text, [Mark(AWKWARD[10], 50)])
        traces = [Trace(text, days, [1, 2]), Trace("_b", [], [], "alerts")]
        yield Plot(text, traces, AWKWARD[8], AWKWARD[10])
        yield Plot("Nothing above zero", [Trace("a", [0], [0])], log_x=True, log_y=True)
        yield Heatmap(text, AWKWARD[7:9], [[1, None], [None, 1]])


REGISTRY = registry_with(Everything)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    positions = [{"id": name, "factor": "A", "value": 1e6 / 3, "book": name} for name in AWKWARD]
    texts = dict.fromkeys(["name", "version", "description"], EVERYTHING)
    mapping = one_asset(positions=positions, reports=["positions", "everything"], **texts)
    pack = tmp_path_factory.mktemp("awkward") / "pack"
    return pack, riskrun.run(mapping, {"books": AWKWARD}, out=pack, registry=REGISTRY)


def test_the_pack_stays_in_its_folder_and_verifies(awkward):
    pack, _ = awkward
    assert os.listdir(pack.parent) == ["pack"]
    assert all(re.fullmatch(r"\w[\w.-]*", file.name, re.ASCII) for file in pack.rglob("*"))
    found = verify(pack, registry=REGISTRY)
    assert (found.files, found.verdict) == ([], Verdict.IDENTICAL)


def test_csv_has_every_digit_and_no_formula(awkward):
    pack, record = awkward
    with open(pack / "tables/positions.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["value"]) for row in rows] == [p["value"] for p in record.tables["positions"]]
    ids = [row["id"] for row in rows]
    assert ids[:7] == ["'=1+1", "'+1", "'-2+3", "'@SUM(A1)", "\\t=1", "a;'=1", "''quoted"]
    assert ids[-2:] == AWKWARD[-2:]


def test_the_workbook_has_numbers_as_numbers_and_text_as_text(awkward):
    pack, record = awkward
    book = openpyxl.load_workbook(pack / "report.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "b"}
    assert not any(cell.hyperlink for cell in cells)
    header, *rows = book["results"].values
    total = dict(zip(header, rows[-1], strict=True))
    headings = {"VaR": "var", "VaR ± s.e.": "var_se", "ES": "es", "Confidence": "confidence"}
    for heading, key in headings.items():
        assert total[heading] == pytest.approx(result(record)[key], rel=1e-15)
    ids = [row[0] for row in book["positions"].values]
    assert {"=1+1", "0700", "<r><t>rich</t></r> "} <= set(ids)


def test_names_are_short_distinct_and_plain():
    wishes = ["..", "CON", "a" * 40, "A" * 50, "Summary", "Crédit.csv", "credit.CSV"]
    assert safe_names(wishes, 12, ["summary"]) == [
        *("unnamed", "_CON", "a" * 12, "A" * 10 + "-2"),
        *("Summary-2", "Credit.csv", "credit-2.CSV"),
    ]


def test_a_notebook_gets_tables_and_charts_as_text(awkward):
    html = awkward[1]._repr_html_()
    assert (html.count("<table"), html.count("<svg")) == (5, 4)
    assert not re.search("<script|<img|<style|\x1b", html)


PROBE = """<script>addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const outside = (svg) => [...svg.querySelectorAll("text")].filter((text) => {
    const a = text.getBoundingClientRect(), b = svg.getBoundingClientRect();
    return a.width && (a.left < b.left - 4 || a.right > b.right + 4 || a.bottom > b.bottom + 4);
  }).map((text) => text.textContent);
  document.body.textContent = JSON.stringify({
    title: document.title,
    text: document.body.innerText,
    active: all("script, img, iframe, link, object, [onerror], a:not([href^='#'])").length - 1,
    fetched: performance.getEntriesByType("resource").map((entry) => entry.name),
    overflows: document.documentElement.scrollWidth > innerWidth,
    scrolled: all(".short, .long, .wide").filter((box) => box.scrollWidth > box.clientWidth).length,
    charts: all("svg").map((svg) => svg.getBoundingClientRect().height),
    clipped: all("svg").flatMap(outside),
    cards: all(".card").map((card) => card.innerText),
  });
})</script>"""


def seen_in_a_browser(pack, folder):
    """The page's own policy would block the probe, and hide a fault too, so it is taken out."""
    page, policies = re.subn(
        "<meta http-equiv[^>]*>", "", (pack / "report.html").read_text("utf-8")
    )
    assert policies == 1
    (folder / "page.html").write_text(page + PROBE, "utf-8")
    dom = chromium(folder, "--window-size=1100,900", "--dump-dom", (folder / "page.html").as_uri())
    seen = json.loads(unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert (seen["active"], seen["fetched"], seen["overflows"]) == (0, [], False)
    return seen


def test_a_browser_shows_awkward_text_as_text(awkward, tmp_path):
    seen = seen_in_a_browser(awkward[0], tmp_path)
    assert seen["title"] != "ran"
    assert all(text in seen["text"] for text in AWKWARD if text.isprintable())


@pytest.mark.parametrize(
    ("name", "reports", "charts", "words"),
    [
        (
            "parex_fx",
            ["var", "histogram", "covariance", {"type": "convergence", "paths": [100, 400]}],
            3,
            ["constant_series", "Geometric Brownian motion", "eurofxref-hist.zip"],
        ),
        ("mini_crashes", ["var", "histogram", "fit"], 6, ["joint_falls", "the tail"]),
    ],
)
def test_a_browser_shows_and_prints_a_real_run(tmp_path, name, reports, charts, words):
    overrides = {"reports": reports, "methods": {"type": "monte_carlo", "paths": 20_000}}
    record = riskrun.run(SCENARIOS / f"{name}.yaml", overrides, out=tmp_path / "pack")
    seen = seen_in_a_browser(tmp_path / "pack", tmp_path)
    first = next(row for row in record.results if row["scope"] == "total")
    shown = re.search(r"([\d,.]+)\s+±", seen["cards"][0])[1]
    assert float(shown.replace(",", "")) == pytest.approx(first["var"], rel=1e-4)
    assert all(word in seen["text"] for word in [*words, record.scenario["digest"]])
    assert len(seen["charts"]) == charts
    assert (min(seen["charts"]) > 200, seen["clipped"], seen["scrolled"]) == (True, [], 0)
    page, pdf = (tmp_path / "pack/report.html").as_uri(), tmp_path / "report.pdf"
    chromium(tmp_path, f"--print-to-pdf={pdf}", page)
    assert 2 <= len(re.findall(rb"/Type /Page\b", pdf.read_bytes())) <= 9


def test_the_figures_of_a_view_are_tied_to_the_record(tmp_path):
    record = riskrun.run(one_cell(methods="fft"), out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8").partition("</header>")[2]
    for column in ("var", "es", "unexpected_loss"):
        shown = f"{result(record)[column]:,.0f}"
        assert page.count(f'/{column}">{shown}<') == page.count(f">{shown}<") > 0


def test_the_page_describes_only_what_was_used(tmp_path):
    riskrun.run(one_asset(methods="delta_normal"), out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>declared</b>" in page
    assert "<b>gbm</b>" not in page
