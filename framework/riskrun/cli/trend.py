"""`riskrun trend PACK…`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from riskrun.api import trend
from riskrun.cli.nights import give_account, night_options


@click.command("trend")
@click.argument(
    "packs", metavar="PACK...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@night_options
def command(packs: tuple[Path, ...], **options: Any) -> None:
    """List each night's VaR and profit from its audit pack, and backtest them."""
    give_account(partial(trend, packs), options)
