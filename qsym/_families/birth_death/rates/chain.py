"""A birth–death chain, defined by its rates. A named queue needs to supply nothing else."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import sympy
from sympy import Expr, Symbol

from qsym._algebra.parameters import in_order
from qsym.symbols import n


@dataclass(frozen=True)
class Chain:
    """Rates as exact expressions in the state `n`.

    The chain ends at `capacity` or at the first state whose birth rate is zero. At `capacity`, `birth`
    is the rate of the attempts turned away. `abandonment` is the part of `death` that is not a completed
    service. `assumed` holds pairs (x, y) for which x ≤ y may be taken for granted in the formulas.
    Counts are integer symbols, and every other parameter is a positive symbol.
    """

    birth: Expr
    death: Expr
    servers: Expr | None = None
    capacity: Expr = sympy.oo
    abandonment: Expr = sympy.S.Zero
    assumed: tuple[tuple[Expr, Expr], ...] = ()

    @cached_property
    def parameters(self) -> tuple[Symbol, ...]:
        parts = sympy.Tuple(self.birth, self.death, self.servers or 0, self.capacity)
        return in_order(parts.free_symbols - {n})

    def substituted(self, values: Mapping[Symbol, Expr]) -> Chain:
        pairs = ((low.xreplace(values), high.xreplace(values)) for low, high in self.assumed)
        return replace(
            self,
            birth=self.birth.xreplace(values),
            death=self.death.xreplace(values),
            servers=None if self.servers is None else self.servers.xreplace(values),
            capacity=self.capacity.xreplace(values),
            abandonment=self.abandonment.xreplace(values),
            assumed=tuple((low, high) for low, high in pairs if (high - low).free_symbols),
        )
