"""``qsym derive``."""

import click

from qsym._cli.options import model_options
from qsym._model.model import Model


@click.command()
@model_options("[measure]")
@click.option(
    "--format", "form", type=click.Choice(["text", "latex", "markdown"]), default="text", show_default=True
)
def derive(model: Model, measure: str | None, form: str) -> None:
    """Derive a measure, or the whole model, step by step."""
    derivation = model.derive(measure)
    click.echo(derivation if form == "text" else getattr(derivation, form)())
