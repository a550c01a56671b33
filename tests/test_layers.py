"""What import-linter cannot see of the layers: when an import is made."""

import ast
import subprocess
import sys

from support import ROOT

LOWER = ("core", "tables", "market", "losses", "simulation", "record")


def imported_at_run_time(node):
    if isinstance(node, ast.ImportFrom):
        yield node.module
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported_at_run_time(child)


def test_lower_layers_name_run_and_scenario_for_typing_alone():
    for layer in (*LOWER, "scenario"):
        banned = {"riskrun.engine.run"} | ({"riskrun.scenario.model"} if layer in LOWER else set())
        for path in (ROOT / "framework" / "riskrun" / layer).rglob("*.py"):
            imported = imported_at_run_time(ast.parse(path.read_text(encoding="utf-8")))
            assert not banned.intersection(imported), path


def test_discovery_loads_the_kinds_folders_alone():
    script = "import riskrun, sys; riskrun.Registry.installed(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "riskrun_builtin.reports.capital" in loaded
    libraries = {f"riskrun_builtin.{name}" for name in ("analytics", "pricing", "kernels")}
    assert not {"scipy", *libraries}.intersection(loaded)
