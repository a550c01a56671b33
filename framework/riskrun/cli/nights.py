"""What `explain` and `trend` share: their options, and how their account is given."""

import io
from collections.abc import Callable
from contextlib import closing
from functools import partial, reduce
from typing import Any

import click
from rich.console import Console
from rich.text import Text

from riskrun.api import start_workers
from riskrun.audit.account import Account
from riskrun.audit.destination import check_destination, write_folder
from riskrun.audit.night import Choice
from riskrun.cli.options import scheduler_option, workers_option
from riskrun.cli.progress import ProgressBar
from riskrun.render.terminal import console, print_sections, print_warnings
from riskrun.render.text import printable
from riskrun.scenario.overrides import parse_assignment

_FILE_WIDTH = 100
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


def give_account(name: str, work: Callable[..., Account], options: dict[str, Any]) -> None:
    """`work` takes a `Choice`, the workers and the progress bar."""
    if (out := options["out"]) is not None:
        check_destination(out)
    horizon, confidence = (
        options[key] and parse_assignment(f"{key}={options[key]}")[1]
        for key in ("horizon", "confidence")
    )
    choice = Choice(options["method"], horizon, confidence, options["book"])
    workers = partial(start_workers, options["workers"], options["scheduler"])
    with closing(ProgressBar()) as progress:
        account = work(choice, workers=workers, progress=progress)
    if out is not None:
        texts = {f"{name}.json": account.to_json() + "\n", f"{name}.txt": _as_text(account)}
        write_folder(
            out, {file: text.encode() for file, text in texts.items()} | account.csv_files()
        )
    if options["as_json"]:
        click.echo(account.to_json())
    else:
        _print(console(), account)
    print_warnings(warning.values() for warning in account.warnings)


def _print(out: Console, account: Account) -> None:
    out.print(Text(printable(account.scenario.name), "bold"))
    for line in account.subtitle.splitlines():
        out.print(Text(printable(line)))
    print_sections(out, account.sections)


def _as_text(account: Account) -> str:
    out = console(text := io.StringIO())
    out.width = _FILE_WIDTH
    _print(out, account)
    print_warnings((warning.values() for warning in account.warnings), out)
    return text.getvalue()
