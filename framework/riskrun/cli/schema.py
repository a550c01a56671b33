"""`riskrun schema`."""

import json

import click

from riskrun.cli.plugins import installed
from riskrun.scenario.schema import scenario_schema


@click.command("schema")
def command() -> None:
    """Print the JSON Schema of a scenario, for completion and help in an editor."""
    click.echo(json.dumps(scenario_schema(installed()), indent=2))
