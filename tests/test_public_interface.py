"""The public names and signatures are a promise. Run this file as a script to record new ones."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import click

import qsym
from qsym._cli import commands

RECORD = Path(__file__).with_name("public_interface.txt")
REFERENCE = Path(__file__).parents[1] / "book" / "reference.md"


def signature(function):
    """One line for the positional arguments and one for each keyword, so a new option only adds a line."""
    parameters = [
        each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()
    ]
    parameters = [each for each in parameters if each.name != "self" and not each.name.startswith("_")]
    keywords = [each for each in parameters if each.kind == each.KEYWORD_ONLY]
    others = ", ".join(str(each) for each in parameters if each not in keywords)
    return [f"({others})", *(f"(*, {each})" for each in keywords)]


def members(kind):
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [base for base in kind.__mro__ if base.__module__.startswith("qsym")]
    names = {name for base in own for name in [*vars(base), *vars(base).get("__annotations__", ()), *fields]}
    # Some attributes exist only on an instance, or only if asked for; the docstring lists them.
    _, _, documented = (inspect.getdoc(kind) or "").partition("Attributes\n----------")
    names.update(*(each.split(", ") for each in re.findall(r"(?m)^(\w+(?:, \w+)*) : ", documented)))
    for name in sorted(name for name in names if not name.startswith("_")):
        member = getattr(kind, name, None)
        yield from (name + each for each in signature(member)) if inspect.isfunction(member) else [name]


def _is_code(value):
    return inspect.isfunction(value) or inspect.isclass(value)


def interface():
    for name in qsym.__all__:
        value = getattr(qsym, name)
        if inspect.ismodule(value):
            yield from (f"{name}.{each}" for each in value.__all__)
            made = (getattr(value, each) for each in value.__all__)
            yield from (f"{name}.{f.__name__}{each}" for f in made if _is_code(f) for each in signature(f))
        elif inspect.isfunction(value) or (issubclass(value, qsym.Model) and not inspect.isabstract(value)):
            yield from (name + each for each in signature(value))
        else:
            yield name
    yield from ("Measured" + each for each in signature(qsym.Measured))
    # The reference lists every class that a user can be handed.
    for module, name in re.findall(r"autoclass:: (qsym[\w.]*)\.(\w+)", REFERENCE.read_text(encoding="utf-8")):
        yield from (f"{name}.{each}" for each in members(getattr(importlib.import_module(module), name)))
    context = click.Context(commands)
    for name in commands.list_commands(context):
        for option in commands.get_command(context, name).params:
            yield from (f"$ qsym {name} {flag}" for flag in option.opts if flag.startswith("-"))


def test_nothing_public_is_lost_changed_or_added_by_accident():
    recorded, found = set(RECORD.read_text(encoding="utf-8").splitlines()), set(interface())
    assert sorted(recorded - found) == [], "These were promised."
    assert sorted(found - recorded) == [], "Make these private, or record them."


def test_only_laws_and_symbols_are_public_modules():
    modules = [each.name for each in pkgutil.iter_modules(qsym.__path__)]
    assert [name for name in modules if not name.startswith("_")] == ["laws", "symbols"]
    assert {name for name in vars(qsym) if not name.startswith("_")} <= set(qsym.__all__)


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in sorted(set(interface()))), encoding="utf-8")
