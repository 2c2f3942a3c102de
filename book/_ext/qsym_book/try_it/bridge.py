"""Turns the Try it page's form into calls of qsym. It runs in the browser, and at build time for links."""

from collections.abc import Mapping

import qsym
from qsym._answers.parser import parse_number, parse_rate

CHAIN = ("birth", "death", "servers", "capacity")


def model_of(form: Mapping[str, str]) -> qsym.Model:
    values = {}
    for setting in filter(str.strip, form.get("values", "").split(",")):
        name, equals, value = setting.partition("=")
        if not equals or name.strip() in values:
            raise qsym.QsymError(f"Give each value once, as in lam=3, mu=1/2; not {setting.strip()!r}.")
        values[name.strip()] = parse_number(value)
    if "model" in form:
        return qsym.queue(form["model"], **values)
    chain = {name: parse_rate(form[name]) for name in CHAIN if form.get(name, "").strip()}
    if not {"birth", "death"} <= chain.keys():
        raise qsym.QsymError("A chain needs both a birth rate and a death rate.")
    return qsym.BirthDeath(**chain).subs(**values)
