"""Draws run.svg, the README's picture, from a real run: `python docs/images/make_run.py`."""

import io
import re
from pathlib import Path

from rich.console import Console
from rich.text import Text

import riskrun
from riskrun.render.terminal import print_sections, subtitle

HERE = Path(__file__).resolve().parent
SCENARIO = "scenarios/parex_fx.yaml"


def main() -> None:
    record = riskrun.run(HERE.parents[1] / SCENARIO)
    out = Console(file=io.StringIO(), record=True, width=88, markup=False, highlight=False)
    out.print(Text.assemble(("$ ", "green"), f"riskrun {SCENARIO}"))
    out.print(Text(record.scenario["name"], "bold"))
    out.print(subtitle(record))
    out.print(Text("…", "dim"))
    print_sections(out, record.sections[:2])
    out.print(Text("…", "dim"))
    svg = out.export_svg(title="riskrun", unique_id="run")
    # Rich would fetch its font from the web.
    svg = re.sub(r"\s*@font-face \{.*?\}|\s*<!--.*?-->", "", svg, flags=re.DOTALL)
    svg = svg.replace("Fira Code, monospace", "Menlo, Consolas, DejaVu Sans Mono, monospace")
    (HERE / "run.svg").write_text(svg, encoding="utf-8")


if __name__ == "__main__":
    main()
