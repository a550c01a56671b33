"""`riskrun init TABLE…`."""

from pathlib import Path

import click
import yaml

from riskrun.cli.table_options import currency_option, table_options, table_source
from riskrun.core.component import Loading
from riskrun.core.errors import InputError
from riskrun.core.files import Files
from riskrun.core.registry import Registry
from riskrun.drafting.draft import Draft
from riskrun.drafting.scenario import draft_scenario
from riskrun.engine.runner import check
from riskrun.render.text import printable
from riskrun.scenario.loader import load
from riskrun.tables.grids import Grids

_MOST_PROBLEMS = 5


@click.command("init")
@click.argument("tables", metavar="TABLE...", nargs=-1, required=True)
@currency_option
@table_options
def command(tables: tuple[str, ...], currency: str | None, **keys: str | None) -> None:
    """Print a scenario for these holdings, histories and loss registers.

    Each guess is in a comment. Save it in the working folder, from which its paths start:

    \b
        riskrun init holdings.csv prices.csv --currency USD > book.yaml

    The other options are a table's keys, and hold for all of the tables. Give one when a
    message asks for it.
    """
    loading = Loading(Registry.installed(), Files(Path()))
    given = {key: value for key, value in keys.items() if value is not None}
    paths = dict.fromkeys(Path(table).as_posix() for table in tables)
    sources = [table_source({"path": path, **given}, loading) for path in paths]
    draft = draft_scenario(Grids(loading.files), sources, loading.registry, currency)
    # A scenario is UTF-8, whatever the console's code page.
    click.echo(draft.text().encode(), nl=False)
    for notice in [*draft.notices(), *_refusals(draft, loading.registry)]:
        click.echo(printable(notice), err=True)


def _refusals(draft: Draft, registry: Registry) -> list[str]:
    """What the run will object to, beyond the questions in the draft."""
    if draft.has_questions:
        return []
    try:
        check(load(yaml.safe_load(draft.text()), registry=registry))
    except InputError as error:
        problems = error.problems[:_MOST_PROBLEMS]
        return [f"The run will refuse: {problem.message}" for problem in problems]
    return []
