"""``qsym check``."""

import click

from qsym._cli.options import model_options
from qsym._model.model import Model


@click.command()
@model_options("measure", "answer")
def check(model: Model, measure: str, answer: str) -> None:
    """Say whether a formula for a measure is right; exit 1 if it is not.

    Put -- before an answer that begins with a minus sign.

    \b
    qsym check M/M/1 Lq 'rho^2/(1-rho)'
    qsym check --birth 'lam/(n+1)' --death mu p0 'exp(-lam/mu)'
    """
    verdict = model.check(measure, answer)
    click.echo(repr(verdict))
    click.get_current_context().exit(0 if verdict else 1)
