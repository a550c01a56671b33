"""`riskrun check FILE…`."""

import sys
from typing import Any

import click

from riskrun.api import load_any
from riskrun.audit.migrations import in_any_code_page
from riskrun.cli.failures import BAD_INPUT, print_input_error
from riskrun.cli.options import set_option
from riskrun.core.errors import InputError
from riskrun.core.registry import Registry
from riskrun.engine.approval import approval_digests
from riskrun.engine.runner import check
from riskrun.render.terminal import print_warnings
from riskrun.render.text import printable
from riskrun.scenario.loader import Loaded


@click.command("check")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@set_option
def command(files: tuple[str, ...], overrides: dict[str, Any]) -> None:
    """Validate scenarios and their data without simulating, and print their digests."""
    registry, failed = Registry.installed(), False
    for file in files:
        try:
            loaded = load_any(file, overrides, registry)
            warnings, digests = in_any_code_page(loaded, _checked)
        except InputError as error:
            print_input_error(error)
            failed = True
            continue
        print_warnings((code, f"{file}: {message}") for code, message in warnings)
        model, control = digests["model_digest"], digests["control_digest"]
        click.echo(f"{printable(file)}: ok, model {model}, control {control}")
    if failed:
        sys.exit(BAD_INPUT)


def _checked(loaded: Loaded) -> tuple[list[tuple[str, str]], dict[str, str]]:
    return check(loaded), approval_digests(loaded)
