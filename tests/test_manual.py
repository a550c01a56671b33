"""Holds the manual's links to its pages, and its whole scenarios to the product."""

import re
import shutil

import pytest
from click.testing import CliRunner

from riskrun.cli import check
from support import ROOT, SCENARIOS

README = ROOT / "README.md"
PAGES = {page: page.read_text("utf-8") for page in [README, *sorted((ROOT / "docs").glob("*.md"))]}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"```.*?```", "", PAGES[page], flags=re.DOTALL)


def links(page):
    """Each link within the project, as the file and the anchor that it leads to."""
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))
    return [((page.parent / (path or page.name)).resolve(), anchor) for path, anchor in found]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_every_link_leads_somewhere(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    assert set(PAGES) - {file for file, _ in links(README)} == {README}


def whole_scenarios():
    for page, text in PAGES.items():
        found = re.findall(r"```yaml\n((?:extends|format): .*?)```", text, re.DOTALL)
        if page.name != "plugins.md":  # test_tutorial.py runs those, with their plugins
            yield from (pytest.param(s, id=f"{page.stem}-{n}") for n, s in enumerate(found, 1))


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    return shutil.copytree(SCENARIOS, tmp_path_factory.mktemp("manual") / "work")


@pytest.mark.parametrize("scenario", list(whole_scenarios()))
def test_a_whole_scenario_is_valid_beside_the_examples(scenario, examples):
    (examples / "my.yaml").write_text(scenario, "utf-8")
    checked = CliRunner().invoke(check.command, [str(examples / "my.yaml")])
    assert checked.exit_code == 0, checked.output
