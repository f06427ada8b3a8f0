"""``xpass schema``: the JSON Schemas of the application file and of each ``--json`` output."""

import json

import click

from xpass._cli.output import words
from xpass._json.schemas import published_schema, schema_names


@click.command(help=words("help.schema"))
@click.argument("name", metavar="[NAME]", required=False, type=click.Choice(schema_names()))
def schema(name: str | None) -> None:
    """Print one schema, or all by name."""
    shown = published_schema(name) if name else {n: published_schema(n) for n in schema_names()}
    click.echo(json.dumps(shown, indent=2))
