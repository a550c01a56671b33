"""`riskrun diff A B`."""

import sys
from contextlib import closing

import click

from riskrun.api import diff
from riskrun.audit.diffs.comparison_text import print_comparison
from riskrun.cli.failures import DIFFERENT
from riskrun.cli.options import workers_option
from riskrun.cli.progress import ProgressBar
from riskrun.render.terminal import console
from riskrun.render.text import json_text


@click.command("diff")
@click.argument("first", metavar="A")
@click.argument("second", metavar="B")
@click.option("--run", is_flag=True, help="Run each scenario, and give each figure's move.")
@click.option(
    "--material", metavar="5%", help="Exit with 4 only if a VaR or ES moves by more than this."
)
@click.option("--all", "in_full", is_flag=True, help="List every position, value and move.")
@click.option("--json", "as_json", is_flag=True, help="Print only the findings, as JSON.")
@workers_option
def command(
    first: str,
    second: str,
    run: bool,
    material: str | None,
    in_full: bool,
    as_json: bool,
    workers: int | None,
) -> None:
    """Compare two scenarios or audit packs. Exits with 4 if they differ.

    Either may be REVISION:PATH in git, such as HEAD~1:model.yaml.
    """
    with closing(ProgressBar()) as progress:
        found = diff(first, second, run=run, material=material, workers=workers, progress=progress)
    if as_json:
        click.echo(json_text(found.to_dict()))
    else:
        print_comparison(console(), found, in_full)
    if not found.passes:
        sys.exit(DIFFERENT)
