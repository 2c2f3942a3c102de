"""A result whose measures are both keys and attributes."""

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import Any, TypeVar

from qsym._base.errors import QsymError, unknown_name
from qsym._base.tables import Tabular

Value = TypeVar("Value")


class UnknownNameError(QsymError, KeyError, AttributeError):
    """A QsymError that `in`, `get` and `hasattr` also understand."""

    __str__ = ValueError.__str__


class Measures(Tabular, Mapping[str, Value]):
    """A mapping from measures, which are attributes too."""

    _values: Mapping[str, Value]
    #: Attributes that are not keys, such as the results of a network's nodes.
    _extras: Mapping[str, object] = MappingProxyType({})

    def __getitem__(self, name: str) -> Value:
        if name not in self._values:
            raise UnknownNameError(unknown_name("measure", name, self._values))
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._attribute(name)

    def _attribute(self, name: str) -> object:
        return self._extras[name] if name in self._extras else self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *filter(str.isidentifier, self._values), *self._extras]
