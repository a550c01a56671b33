"""Options that several commands share."""

import click

from riskrun.scenario.overrides import parse_assignment

set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    callback=lambda context, option, texts: dict(map(parse_assignment, texts)),
    help="Override a key, as in methods.0.paths=1e6. It is recorded. May be repeated.",
)
workers_option = click.option(
    "--workers", type=click.IntRange(1, 1024), help="Threads to use. Default: one per core."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run the simulation on this Dask cluster."
)
