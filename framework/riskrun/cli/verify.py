"""`riskrun verify PACK…`."""

import sys
from contextlib import closing

import click

from riskrun.api import verify
from riskrun.cli.failures import BAD_INPUT, DIFFERENT, FAULT
from riskrun.cli.options import scheduler_option, workers_option
from riskrun.cli.progress import ProgressBar
from riskrun.core.errors import InputError
from riskrun.render.terminal import console
from riskrun.render.text import json_text


@click.command("verify")
@click.argument("packs", metavar="PACK...", nargs=-1, required=True)
@click.option(
    "--digest", multiple=True, help="The pack's digest, as the run printed it. Repeat it for many."
)
@click.option(
    "--model",
    metavar="DIGEST",
    multiple=True,
    help="The approved control digest or model digest. May be repeated, to accept any of them.",
)
@click.option(
    "--signers",
    metavar="ALLOWED_SIGNERS",
    help="OpenSSH's file of allowed signers, one of whom must have signed each pack.",
)
@click.option("--json", "as_json", is_flag=True, help="Print only the verdicts, as JSON.")
@workers_option
@scheduler_option
def command(
    packs: tuple[str, ...],
    digest: tuple[str, ...],
    model: tuple[str, ...],
    signers: str | None,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Check each audit pack's files, replay its run, and compare every figure.

    A PACK is a folder, or a zip file of one or many. Exits with 0 if all are identical or equal to
    rounding, with 4 if any differs, and otherwise with 2 if one could not be verified.
    """
    with closing(ProgressBar()) as progress:
        signed_off = verify(
            *packs,
            digest=digest or None,
            model=model or None,
            signers=signers,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if as_json:
        click.echo(json_text(signed_off.to_dict()))
    else:
        signed_off._print(console())
    if statuses := [_status(found.error) for found in signed_off._found if not found.passes]:
        sys.exit(max(statuses))


def _status(error: Exception | None) -> int:
    if error is None:
        return DIFFERENT
    return BAD_INPUT if isinstance(error, InputError) else FAULT
