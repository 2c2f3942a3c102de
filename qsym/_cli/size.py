"""``qsym size``."""

import click

from qsym._algebra.parameters import standard_name
from qsym._base.errors import QsymError
from qsym._cli.options import json_option, model_options, to_json
from qsym._model.model import Model
from qsym._parsing.numbers import parse_number, parse_values

_TARGET = "MEASURE=NUMBER, such as p_wait=0.01"


@click.command()
@model_options("[parameter]")
@click.option("--at-most", multiple=True, metavar="MEASURE=NUMBER", help="An upper bound; repeat for more.")
@click.option("--at-least", multiple=True, metavar="MEASURE=NUMBER", help="A lower bound; repeat for more.")
@click.option("--service-level", nargs=2, metavar="SHARE TIME", help="SHARE must wait no longer than TIME.")
@click.option("--largest", is_flag=True, help="Find the largest value, not the smallest.")
@json_option
def size(
    model: Model,
    parameter: str | None,
    at_most: tuple[str, ...],
    at_least: tuple[str, ...],
    service_level: tuple[str, str] | None,
    largest: bool,
    as_json: bool,
) -> None:
    """Find the smallest value that meets a target.

    PARAMETER may be left out if it is the only one without a number.

    \b
    qsym size M/M/c c --lam 3 --mu 1/5 --at-most p_wait=0.01
    qsym size M/M/c --lam 1/18 --mu 1/180 --service-level 0.8 20
    qsym size M/M/1/50 lam --mu 1 --at-most p_block=1e-6 --largest
    """
    if parameter is None and len(model.parameters) != 1:
        raise QsymError("Name the parameter to find after the model, and give numbers for the others.")
    if not (at_most or at_least or service_level):
        raise QsymError("Give a target, such as --at-most p_wait=0.01 or --service-level 0.8 20.")
    name = standard_name(parameter or model.parameters[0])
    value = (model.largest if largest else model.smallest)(
        name,
        at_most=parse_values(at_most, _TARGET),
        at_least=parse_values(at_least, _TARGET),
        service_level=service_level and (parse_number(service_level[0]), parse_number(service_level[1])),
    )
    found = {name: value}
    click.echo(to_json(found) if as_json else f"{name} = {value:.12g}\n\n{model.evaluate(**found)}")
