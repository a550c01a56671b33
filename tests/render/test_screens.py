"""The page on a laptop, on a phone and on paper, measured by a browser."""

import json
import re
from html import escape, unescape

import pytest

import riskrun
from browser import chromium
from nights import SERIES, day
from support import SCENARIOS, write_history

SCREENS = {"laptop": (1280, 800), "phone": (390, 800), "paper": (688, 1000)}
"""In CSS pixels. The last is A4 within the page's margins."""
DESKS = [f"Emerging credit {at}" for at in range(59)] + ["東京株式デスク" * 4 + "一"]
PROBE = """<script>addEventListener("load", () => {
  const measured = [...document.querySelectorAll("iframe")].map((frame) => {
    const page = frame.contentDocument, all = (selector) => [...page.querySelectorAll(selector)];
    const right = (box) => box.getBoundingClientRect().right;
    return [frame.title, {
      verdict: page.querySelector("header").innerText,
      bottom: page.querySelector("header").getBoundingClientRect().bottom,
      sideways: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      cut: all("table").filter((table) => right(table) > right(page.body) + 1).length,
      spilt: all("td").filter((td) => td.scrollWidth > td.clientWidth + 1).length,
      type: Math.min(...all("td").map((td) => parseFloat(getComputedStyle(td).fontSize))),
      dead: all("a").map((a) => a.hash).filter((hash) => !page.querySelector(hash)),
      links: all("nav a").map((a) => a.textContent),
      colours: new Set(all("td[data-status]").map((td) => getComputedStyle(td).color)).size,
    }];
  });
  document.body.textContent = JSON.stringify(Object.fromEntries(measured));
})</script>"""


def bad_morning(folder, row):
    """Forty breaches, twelve near ones, a table of 24 columns, and something under every topic."""
    columns = {name: SERIES[name] for name in "ABC"} | {"Peg": SERIES["A"] * 0 + 1}
    positions = [
        {"id": desk, "book": desk, "factor": "ABC"[at % 3], "value": 1e8 + row * at * 1e3 / 3}
        for at, desk in enumerate(DESKS)
    ]
    positions += [{"id": "peg", "book": DESKS[0], "factor": "Peg", "value": 1, "booked_value": 9}]
    limits = [
        {"name": f"{desk} net", "book": desk, "measure": "value", "limit": limit}
        for desk, limit in zip(DESKS, [5e7] * 40 + [1.1e8] * 12 + [1e9] * 8, strict=True)
    ]
    shocks = {f"A falls by {at}%": {"A": -at / 100} for at in range(1, 24)}
    return {
        "format": 2,
        "name": "A firm on a bad morning",
        "currency": "EUR",
        "as_of": day(row),
        "window": 40,
        "allow": "all",
        "confidence": [0.99, 0.975],
        "factors": {"type": "price", "history": write_history(folder / "history.csv", columns)},
        "positions": positions,
        "methods": "historical",
        "reports": [
            "var",
            {"type": "limits", "limits": limits},
            {"type": "stress", "shocks": shocks, "by": "book", "losers": 0},
            {"type": "contributions", "by": "book"},
            {"type": "backtest", "days": 20},
        ],
    }


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """By the page and the screen, from one start of the browser."""
    folder = tmp_path_factory.mktemp("screens")
    riskrun.run(bad_morning(folder, 70), {"reports": "var"}, out=folder / "eve")
    riskrun.run(bad_morning(folder, 71), out=folder / "firm", previous=folder / "eve")
    riskrun.run(SCENARIOS / "ucits_fund.yaml", out=folder / "fund")
    quick = {"methods": "fft", "reports": "var", "confidence": [0.9, 0.99, 0.999]}
    riskrun.run(
        SCENARIOS / "event_losses.yaml", quick | {"horizons": ["1y", "2y"]}, out=folder / "losses"
    )
    frames = []
    for name in ("firm", "fund", "losses"):
        page = (folder / name / "report.html").read_text("utf-8")
        for screen, (width, height) in SCREENS.items():
            if screen == "paper":
                page = page.replace("@media screen", "@media speech").replace(
                    "@media print", "@media"
                )
            size = f'width="{width}" height="{height}"'
            frames.append(
                f'<iframe title="{name} {screen}" {size} srcdoc="{escape(page)}"></iframe>'
            )
    (harness := folder / "frames.html").write_text(
        f'<meta charset="utf-8">{"".join(frames)}{PROBE}', "utf-8"
    )
    dom = chromium(folder, "--hide-scrollbars", "--dump-dom", harness.as_uri())
    return json.loads(unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))


@pytest.mark.parametrize("name", ["firm", "fund", "losses"])
def test_the_verdict_is_one_screen_and_nothing_runs_off_the_side(seen, name):
    assert seen[f"{name} laptop"]["bottom"] <= 800
    assert [seen[f"{name} {screen}"]["sideways"] for screen in SCREENS] == [0, 0, 0]
    assert seen[f"{name} paper"]["cut"] == 0
    assert [seen[f"{name} {screen}"]["spilt"] for screen in SCREENS] == [0, 0, 0]
    assert seen[f"{name} paper"]["type"] >= 7.9  # Six points


def test_a_bad_morning_names_every_breach_and_links_to_each_report(seen):
    page = seen["firm laptop"]
    assert all(f"{desk} net" in page["verdict"] for desk in DESKS[:40])
    topics = ["Nearest to a limit", "Why the VaR moved", "Worst stress", "Backtest", "smoothed"]
    assert all(words in page["verdict"] for words in [*topics, "not measured", "Reconciliation"])
    assert page["links"][:6] == ["VaR", "Previous", "Limits", "Stress", "Contributions", "Backtest"]
    assert (page["dead"], page["colours"]) == ([], 3)
