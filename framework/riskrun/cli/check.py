"""`riskrun check FILE…`."""

import sys
from typing import Any

import click

from riskrun.audit.migrations import in_any_code_page
from riskrun.cli.failures import BAD_INPUT, print_input_error
from riskrun.cli.options import set_option
from riskrun.core.errors import InputError
from riskrun.core.registry import Registry
from riskrun.engine.runner import check
from riskrun.render.terminal import print_warnings
from riskrun.render.text import printable
from riskrun.scenario.digest import model_digest
from riskrun.scenario.loader import load


@click.command("check")
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@set_option
def command(files: tuple[str, ...], overrides: dict[str, Any]) -> None:
    """Validate scenarios and their data without simulating."""
    registry, failed = Registry.installed(), False
    for file in files:
        try:
            loaded = load(file, overrides, registry=registry)
            warnings = in_any_code_page(loaded, check)
        except InputError as error:
            print_input_error(error)
            failed = True
            continue
        print_warnings((code, f"{file}: {message}") for code, message in warnings)
        click.echo(f"{printable(file)}: ok, model {model_digest(loaded.scenario)}")
    if failed:
        sys.exit(BAD_INPUT)
