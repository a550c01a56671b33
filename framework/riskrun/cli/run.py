"""`riskrun FILE`."""

import sys
from contextlib import closing
from typing import Any

import click

from riskrun.api import run
from riskrun.cli.failures import BREACH
from riskrun.cli.options import scheduler_option, set_option, workers_option
from riskrun.cli.progress import ProgressBar
from riskrun.render.terminal import console, print_grouped_warnings, print_record
from riskrun.render.terminal_verdict import print_verdict
from riskrun.render.text import json_text, printable


@click.command("run")
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print only the run record, as JSON.")
@set_option
@click.option("--out", metavar="DIR", help="Write the audit pack to a new or empty folder.")
@click.option(
    "--previous", metavar="PACK", help="Give that earlier run's VaR too, and say why it has moved."
)
@click.option(
    "--expect-model",
    metavar="DIGEST",
    help="Refuse to run unless this is the model digest or the control digest.",
)
@click.option("--stamp", is_flag=True, help="Record the time, the user and the git commit.")
@click.option("--sign", metavar="KEY", help="Stamp the pack, and sign it with this SSH key.")
@workers_option
@scheduler_option
def command(
    file: str,
    as_json: bool,
    overrides: dict[str, Any],
    out: str | None,
    previous: str | None,
    expect_model: str | None,
    stamp: bool,
    sign: str | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Run a scenario, or a pack's again, and print its reports. The word `run` may be left out."""
    with closing(ProgressBar()) as progress:
        record = run(
            file,
            overrides,
            workers,
            out,
            scheduler=scheduler,
            previous=previous,
            expect_model=expect_model,
            stamp=stamp,
            sign=sign,
            progress=progress,
        )
    if as_json:
        click.echo(json_text(record.to_dict()))
    else:
        print_record(console(), record)
    if record.stamp:
        from riskrun.audit.packs.stamp import stamp_text

        click.echo(printable(f"Stamp  {stamp_text(record.stamp)}"), err=as_json)
    if record.pack_digest:
        click.echo(f"Pack   {record.pack_digest}", err=as_json)
        advice = f"The audit pack is in {out}. Keep its digest elsewhere, for `verify --digest`."
        click.echo(printable(advice), err=as_json)
    print_grouped_warnings(record)
    if not as_json:
        print_verdict(console(), record)
    if record.breached:
        sys.exit(BREACH)
