"""`riskrun explain A B`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from riskrun.api import explain
from riskrun.cli.nights import give_account, night_options


@click.command("explain")
@click.argument("first", metavar="A", type=click.Path(path_type=Path))
@click.argument("second", metavar="B", type=click.Path(path_type=Path))
@night_options
def command(first: Path, second: Path, **options: Any) -> None:
    """Say why the VaR moved from the audit pack A to the later pack B."""
    give_account(partial(explain, first, second), options)
