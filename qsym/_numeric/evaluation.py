"""The numbers that `evaluate` returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qsym._algebra.measures import MEANINGS
from qsym._base.tables import Measures, Table, number


class Evaluation(Measures[float]):
    """A model's measures as floats: a read-only mapping that displays as a table.

    ``result["L"]`` and ``result.L`` are the same number, and ``dict(result)`` is a plain dictionary.
    A network's result also has `nodes`, and a priority queue's has `classes`: one such mapping for each.
    """

    _extras: Mapping[str, tuple[Evaluation, ...]]

    def __init__(
        self,
        title: str,
        values: Mapping[str, float],
        *,
        parts: Mapping[str, Sequence[Evaluation]] | None = None,
        meanings: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self._title = title
        self._values = {name: float(value) for name, value in values.items()}
        self._extras = {name: tuple(each) for name, each in (parts or {}).items()}
        self._meanings = {**MEANINGS, **(meanings or {})}
        self._notes = tuple(notes)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError("A result cannot be changed; dict(result) is a copy that can.")
        super().__setattr__(name, value)

    def _table(self) -> Table:
        rows = [(name, number(value), self._meanings.get(name, "")) for name, value in self.items()]
        return Table(self._title, ("measure", "value", "meaning"), rows, "lrl", self._notes)

    def _tables(self) -> list[Table]:
        """The whole, then each kind of part with one row for each."""
        tables = [self._table()]
        for kind, parts in self._extras.items():
            names = list(dict.fromkeys(name for part in parts for name in part))
            rows = [
                [part._title, *(number(part[name]) if name in part else "" for name in names)]
                for part in parts
            ]
            notes = list(dict.fromkeys(note for part in parts for note in part._notes))
            tables.append(Table(kind.capitalize(), ["", *names], rows, "l" + "r" * len(names), notes))
        return tables

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))
