"""Everything that the checker needs to know about a model, so that it does not depend on `Model`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from sympy import Basic, Expr, Symbol

from qsym._algebra.domains import Domain
from qsym._algebra.letters import Named, Subscripted, named, pi
from qsym._algebra.measures import LOAD, MEANINGS, OFFERED_LOAD, SYMBOLS
from qsym._algebra.parameters import STANDARD
from qsym._derivation.printing import to_latex, to_text
from qsym._parsing.vocabulary import Vocabulary
from qsym.symbols import n

_SHORTHANDS = {"a": OFFERED_LOAD, "rho": LOAD}
_RAISED = str.maketrans({"²": "^{2}", "³": "^{3}", "⁴": "^{4}"})
_OTHER_SPELLINGS = {"L": ("L_s",), "W": ("W_s",), "var_N": ("Var(N)",), "lam_eff": ("lam_e",)}


@dataclass(frozen=True)
class Question:
    """A request for one measure of one model. A parameter is `fixed` if it has a value, else `open`."""

    model: str
    measure: str
    measures: tuple[str, ...]
    notation: Mapping[str, Expr]
    """The symbol that derivations use for each measure."""
    formula: Callable[[str], Expr]
    domains: tuple[Domain, ...]
    fixed: Mapping[Symbol, Expr]
    orderings: tuple[tuple[Expr, Expr], ...]
    stability: Basic
    shorthands: Mapping[str, Expr]
    """Abbreviations such as a and rho, in the open parameters. A `formula` may hold fixed ones too."""
    is_valid: Callable[[Mapping[Symbol, Expr]], bool]
    reopened: Callable[[], Question]
    """The same question with no parameter fixed."""
    sequences: Mapping[type[Subscripted], Expr] = field(default_factory=dict)
    """The birth and death rates λ_n and μ_n, as formulas in the state n."""
    rounded: bool = False
    """Whether the model knows its measures only as floats."""
    spellings: Mapping[str, str] = field(default_factory=dict)
    """A course's own spellings, each with qsym's name for a parameter, a shorthand, a measure or "pi".

    They take precedence over every other reading of that spelling.
    """

    @property
    def digits(self) -> int:
        """The significant digits to which a correct answer must agree."""
        return 11 if self.rounded else 30

    @cached_property
    def symbols(self) -> dict[str, Expr]:
        """The symbol of each measure, by its keyword."""
        usual = {**SYMBOLS, "pi": pi(n)}
        return {name: usual.get(name) or named(name, to_latex(self.notation[name])) for name in self.measures}

    @cached_property
    def letters(self) -> dict[str, Symbol]:
        """The symbol of each shorthand, by its name."""
        return {name: _SHORTHANDS.get(name) or _letter(name) for name in self.shorthands}

    @property
    def target(self) -> Expr:
        return self.symbols[self.measure]

    @property
    def open(self) -> list[Domain]:
        return [domain for domain in self.domains if domain.symbol not in self.fixed]

    def parameter(self, name: str) -> Symbol | None:
        return next((domain.symbol for domain in self.domains if domain.symbol.name == name), None)

    def definition(self, symbol: Expr) -> Expr:
        """The formula that the symbol of a shorthand or of a measure stands for."""
        for name, letter in self.letters.items():
            if letter == symbol:
                return self.shorthands[name]
        return self.formula(next(name for name, each in self.symbols.items() if each == symbol))

    def term(self, sequence: type[Subscripted]) -> Expr | None:
        """The formula in n for π_n, λ_n or μ_n, if the model has one."""
        return (
            self.formula("pi") if sequence is pi and "pi" in self.measures else self.sequences.get(sequence)
        )

    @cached_property
    def vocabulary(self) -> Vocabulary:
        measures = {name: symbol for name, symbol in self.symbols.items() if name != "pi"}
        offered = {domain.symbol.name: domain.symbol for domain in self.domains}
        for more in ({"n": n} if self.measure == "pi" else {}, self.letters, measures):
            offered |= {name: symbol for name, symbol in more.items() if name not in offered}
        known = {**offered, **({"pi": pi} if "pi" in self.measures else {})}
        own = {spelling: known[name] for spelling, name in self.spellings.items() if name in known}
        names = {spelling: meaning for spelling, meaning in own.items() if meaning is not pi}
        names |= {name: symbol for name, symbol in offered.items() if name not in own}
        for name, symbol in offered.items():
            for spelling in (to_text(symbol), to_latex(symbol), *_OTHER_SPELLINGS.get(name, ())):
                names.setdefault(spelling, symbol)
        if "p0" in measures:
            names.setdefault("P0", pi(0))
        sequences = dict.fromkeys(("pi", "p", "P") if "pi" in self.measures else (), pi)
        sequences |= {{"λ": "lam", "μ": "mu"}[each.text]: each for each in self.sequences}
        sequences |= {spelling: pi for spelling, meaning in own.items() if meaning is pi}
        absent = (*STANDARD, *_SHORTHANDS, *MEANINGS)
        refused = {name: f"{self.model} has no {name}." for name in absent if name not in names}
        if "n" in refused:
            refused["n"] = f"{self.measure} does not depend on the state n, which can stand only under a sum."
        return Vocabulary(names, sequences, tuple(offered), refused)


def _letter(name: str) -> Symbol:
    """The symbol that a derivation already uses for this name, or else a new one."""
    plain = Symbol(name)
    text = to_text(plain)
    known = Named.typeset.get(text)
    return named(text, known or (to_latex(plain) if name.isidentifier() else name.translate(_RAISED)))
