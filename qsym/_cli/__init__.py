"""The command line. Exit status: 0 for success, 1 for a wrong answer or failed check, 2 for bad input.

To add a command, write a click command of that name in `models`, and list it in `_COMMANDS`. The decorator
`options.model_options` supplies the model that the user names.
"""

import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import click

from qsym._base.errors import QsymError, VerificationError

_COMMANDS = ("derive", "eval", "simulate", "verify", "size", "minimize", "maximize", "check", "exercises")
_MODULES = {"minimize": "optimising", "maximize": "optimising", "exercises": "exercises"}


class _Commands(click.Group):
    """Imports a command only when it is run, since the exercises load every family of models."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = import_module(f"qsym._cli.{_MODULES.get(cmd_name, 'models')}")
        return getattr(module, "evaluate" if cmd_name == "eval" else cmd_name)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="qsym")
def commands() -> None:
    """Derive queueing formulas, and check them against numbers and simulation.

    \b
    qsym derive M/M/c Lq
    qsym eval M/M/c --lam 3 --mu 1/5 -c 26
    qsym eval --birth 'lam/(n+1)' --death mu --lam 2 --mu 1
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    # Greek letters must not end in a traceback on a console that cannot show them.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(**({"errors": "replace"} if stream.isatty() else {"encoding": "utf-8"}))
    # A formula such as -rho/(rho-1) is not an option.
    given = sys.argv[1:] if arguments is None else arguments
    typed = [re.sub(r"^(?=-[^-].*[/*^(+])", " ", each) for each in given]
    try:
        sys.exit(commands.main(typed, "qsym", standalone_mode=False) or 0)
    except VerificationError as failure:
        _stop(str(failure), 1)
    except QsymError as error:
        _stop(f"qsym: {str(error).splitlines()[0]}", 2)
    except click.ClickException as error:
        message = error.format_message()
        _stop(message if message.startswith("Usage:") else f"qsym: {message}", 2)
    except click.Abort:
        _stop("qsym: interrupted.", 130)


def _stop(message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)
