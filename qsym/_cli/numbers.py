"""``qsym eval``, ``qsym simulate`` and ``qsym verify``."""

from dataclasses import asdict

import click

from qsym._cli.options import json_option, model_options, seed_option, to_json, with_numbers
from qsym._model.model import Model


@click.command("eval")
@model_options()
@json_option
def evaluate(model: Model, as_json: bool) -> None:
    """Print every measure."""
    result = with_numbers(model).evaluate()
    click.echo(to_json(result) if as_json else result)


@click.command()
@model_options()
@click.option("--customers", type=int, help="Arrivals to measure; by default, enough for the load.")
@click.option("--confidence", type=float, default=0.95, show_default=True, help="The level of each interval.")
@seed_option
@json_option
def simulate(model: Model, customers: int | None, confidence: float, seed: int | None, as_json: bool) -> None:
    """Estimate every measure by simulation, with confidence intervals."""
    result = with_numbers(model).simulate(customers=customers, confidence=confidence, seed=seed)
    if as_json:
        rows = {name: {"mean": x.mean, "low": x.low, "high": x.high} for name, x in result.items()}
        click.echo(to_json(rows))
        for warning in result.warnings:
            click.echo(f"qsym: {warning}", err=True)
    else:
        click.echo(result)


@click.command()
@model_options()
@seed_option
@json_option
def verify(model: Model, seed: int | None, as_json: bool) -> None:
    """Set formula, generator matrix and simulation side by side."""
    result = with_numbers(model).verify(seed=seed)
    click.echo(to_json({name: asdict(row) for name, row in result.items()}) if as_json else result)
