"""`riskrun schema`."""

import json

import click

from riskrun.core.registry import Registry
from riskrun.render.terminal import console, print_warnings
from riskrun.scenario.schema import scenario_schema


@click.command("schema")
def command() -> None:
    """Print the JSON Schema of a scenario, for completion and help in an editor."""
    registry = Registry.installed()
    failures = [
        {"code": "plugin_failed", "message": f"the schema lacks the plugin {package} ({reason})"}
        for package, reason in registry.failures.items()
    ]
    print_warnings(console(stderr=True), failures)
    click.echo(json.dumps(scenario_schema(registry), indent=2))
