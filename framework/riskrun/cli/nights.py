"""What `explain` and `trend` share: their options, and how their account is given."""

from collections.abc import Callable
from contextlib import closing
from functools import reduce
from typing import Any

import click

from riskrun.audit.nights.account import Account, as_json, print_account
from riskrun.cli.options import scheduler_option, workers_option
from riskrun.cli.progress import ProgressBar
from riskrun.render.terminal import console, print_warnings
from riskrun.scenario.overrides import parse_assignment

_OPTIONS = [
    click.option("--book", metavar="NAME", help="Only this book, or this node of the hierarchy."),
    click.option("--method", metavar="NAME", help="Default: the last pack's first."),
    click.option("--horizon", metavar="PERIODS", help="Default: the last pack's first."),
    click.option("--confidence", metavar="FRACTION", help="Default: the last pack's first."),
    click.option("--json", "as_json", is_flag=True, help="Print only the tables and warnings."),
    click.option("--out", metavar="DIR", help="Write them to a new or empty folder."),
    workers_option,
    scheduler_option,
]


def night_options(function: Callable[..., None]) -> Callable[..., None]:
    return reduce(lambda decorated, option: option(decorated), reversed(_OPTIONS), function)


def give_account(work: Callable[..., Account], options: dict[str, Any]) -> None:
    """`work` takes the options by their names, and the progress bar."""
    wants_json = options.pop("as_json")
    for key in ("horizon", "confidence"):
        options[key] = options[key] and parse_assignment(f"{key}={options[key]}")[1]
    with closing(ProgressBar()) as progress:
        account = work(**options, progress=progress)
    if wants_json:
        click.echo(as_json(account))
    else:
        print_account(console(), account)
    print_warnings(warning.values() for warning in account.warnings)
