"""The `riskrun` command: finds the subcommand, and turns errors into messages and exit statuses."""

import atexit
import gc
import importlib
import os
import signal
import sys
from typing import Any

import click

from riskrun.cli.failures import report_failure
from riskrun.cli.streams import flush_output, open_streams
from riskrun.core.blas import start_blas_on_one_thread
from riskrun.core.errors import InputError, suggestion

_COMMANDS = (
    "run",
    "init",
    "check",
    "inspect",
    "verify",
    "diff",
    "explain",
    "trend",
    "plugins",
    "schema",
    "examples",
)


class _Commands(click.Group):
    """Imports a subcommand only when it is used, and takes any other word for a scenario."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        command: click.Command = importlib.import_module(f"riskrun.cli.{cmd_name}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*_COMMANDS, "--help", "-h", "--version"):
            hint = suggestion(args[0], _COMMANDS, "")
            if args[0].isalpha() and hint and not os.path.exists(args[0]):
                raise InputError(f"there is no file or command '{args[0]}'; {hint}")
            args = ["run", *args]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as stop:
            number = stop.args[0] if stop.args else signal.SIGINT
            click.echo(f"\ninterrupted by {signal.Signals(number).name}", err=True)
            # Python would wait at exit for every thread to finish its block.
            os._exit(128 + number)


@click.group(
    cls=_Commands,
    subcommand_metavar="FILE | COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="riskrun", message="riskrun %(version)s")
def cli() -> None:
    """Value-at-Risk from a YAML scenario. `riskrun FILE` runs one; see `riskrun run --help`."""


def main() -> None:
    start_blas_on_one_thread()  # No import above loads NumPy.
    open_streams()
    signal.signal(signal.SIGTERM, _interrupt)
    # Imports make many objects that live to the end; searching them for garbage, as the run goes
    # and again at exit, would be a tenth of a short run.
    gc.freeze()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        try:
            cli(prog_name="riskrun")
        finally:
            flush_output()
    except Exception as error:
        sys.exit(report_failure(error))


def _interrupt(number: int, frame: object) -> None:
    """A scheduler's request to stop unwinds as Ctrl-C does, and so leaves no scratch files."""
    signal.signal(number, signal.SIG_IGN)  # `timeout` sends it twice.
    raise KeyboardInterrupt(number)
