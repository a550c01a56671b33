"""How the source of a third party's plugin counts in `control_digest`."""

import importlib
import json
import sys
from typing import Literal

import pytest

import riskrun
from installed import install
from packs import replace_text
from reviews import DESK, commit, moved
from riskrun.engine import plugin_source
from support import cli, registry_with, write_yaml

PLUGIN = """
from typing import Literal
import numpy as np
import riskrun

class Flat(riskrun.Covariance):
    type: Literal["flat"] = "flat"
    def estimate(self, run):
        return 1e-4 * np.eye(len(run.market.names))

@riskrun.hookimpl
def riskrun_components():
    return [Flat]
"""


def test_an_edited_plugin_is_another_approval_but_not_its_folder_or_line_endings(desk, tmp_path):
    write_yaml(desk, DESK | {"covariance": "flat"})
    here = install(tmp_path / "here", "flat-risk", PLUGIN)
    record = json.loads(cli(desk, "--json", "--out", tmp_path / "pack", **here).stdout)
    expect = "--expect-model", record["scenario"]["control_digest"]
    there = install(tmp_path / "there", "flat-risk", PLUGIN.replace("\n", "\r\n"))
    assert cli(desk, *expect, **there).returncode == 0
    edited = install(tmp_path / "edited", "flat-risk", PLUGIN.replace("1e-4", "0.0001"))
    assert cli(desk, *expect, **edited).returncode == 2
    done = cli("verify", tmp_path / "pack", **edited)
    assert (done.returncode, "source of flat_risk" in done.stdout) == (0, True)
    done = cli("diff", tmp_path / "pack", desk, **edited)
    assert (done.returncode, "the source of the plugin flat_risk changed" in done.stdout) == (
        4,
        True,
    )


@pytest.mark.parametrize(
    ("package", "statement", "edited", "counts"),
    [
        ("solo.py", "import helper", "helper.py", True),
        ("solo.py", "import helper", "deeper/table.csv", True),
        ("solo/__init__.py", "def late():\n    from helper import x", "helper.py", True),
        ("firm/solo.py", "from . import shared", "firm/shared.py", True),
        ("solo.py", "import library", "library.py", False),
        ("solo.py", "import helper", "firm/shared.py", False),
    ],
)
def test_a_plugins_helpers_count_but_not_its_neighbours(
    digests, tmp_path, monkeypatch, package, statement, edited, counts
):
    site, module = tmp_path / "site", package.removesuffix("/__init__.py").removesuffix(".py")
    files = dict.fromkeys(["deeper/__init__.py", "deeper/table.csv", "firm/shared.py"], "")
    files |= {"library.py": "", "helper.py": "import deeper", package: f"{statement}\n{PLUGIN}"}
    for name, text in files.items():
        (site / name).parent.mkdir(exist_ok=True, parents=True)
        (site / name).write_text(text)
    monkeypatch.syspath_prepend(site)
    monkeypatch.setattr(plugin_source, "_distributions", lambda: {"library": ["library"]})

    def now():
        try:
            kind = importlib.import_module(module.replace("/", ".")).Flat
            return digests(registry=registry_with(kind), covariance="flat")
        finally:
            for name in ("solo", "helper", "deeper", "library", "firm", "firm.solo", "firm.shared"):
                sys.modules.pop(name, None)

    before = now()
    (site / edited).write_text(f"{files[edited]}\nx = 1\n")
    assert moved(before, now()) == ({"control"} if counts else set())


def test_a_plugin_that_the_repository_keeps_is_compared_with_the_revision(desk, tmp_path):
    write_yaml(desk, DESK | {"covariance": "flat"})
    found = install(tmp_path / "plugins", "flat-risk", f"import helper\n{PLUGIN}")
    (tmp_path / "plugins/helper.py").write_text("x = 1\n")
    commit(tmp_path)
    sides = "diff", f"HEAD:{desk}", desk
    assert cli(*sides, **found).returncode == 0
    replace_text(tmp_path / "plugins/helper.py", "1", "2")
    for more in ((), ("--run",)):
        done = cli(*sides, *more, **found)
        assert (done.returncode, "changed (the plugin flat_risk)" in done.stdout) == (4, True)
    done = cli(*sides, "--run", "--material", "5%", **found)
    assert (done.returncode, "its revision has other source" in done.stderr) == (2, True)


def test_a_plugin_counts_only_while_it_is_in_use(digests, tmp_path):
    class Share(riskrun.Registry.installed().find("position", "asset")):
        type: Literal["share"] = "share"

    keys = {"registry": registry_with(Share)}
    assert digests(**keys) == (before := digests())
    (tmp_path / "book.csv").write_text("type,factor,value\nshare,A,100\n")
    assert moved(before, digests(**keys)) == {"control"}
