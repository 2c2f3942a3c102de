"""Choose the model for a notation with a general law, and read the laws given for it."""

from collections.abc import Mapping
from dataclasses import replace

import sympy
from sympy import Expr, S

from qsym._algebra.parameters import as_expression, described, exactly, shown, standard_name
from qsym._base.errors import QsymError
from qsym._models.finite_source import FiniteSource
from qsym._models.gm1 import GM1
from qsym._models.insensitive import Insensitive
from qsym._models.markov_queue import MarkovQueue
from qsym._models.mg1 import MG1
from qsym._models.model import Model
from qsym._models.no_formula import NoFormula
from qsym._models.station import SPREADS, TIMES, StationModel
from qsym._parsing.kendall import Notation
from qsym._probability.laws import letters as symbols
from qsym._probability.laws.law import Law
from qsym._probability.laws.reading import as_law
from qsym._probability.laws.standard import Constant, Gamma, Moments
from qsym.symbols import K, N, c, lam, mu, theta

_RATES = {"arrival": lam, "service": mu}
_KINDS = {"M": "exponential", "D": "constant"}


def general_queue(notation: Notation, values: Mapping[str, object]) -> Model:
    letters = {side: "M" if (letter := getattr(notation, side)) == "E1" else letter for side in TIMES}
    notation = replace(notation, arrival=letters["arrival"], service=letters["service"])
    notation.check("G")
    # `queue` has checked that these repeat the notation.
    repeated = {name for name, count in zip("cKN", notation.counts, strict=True) if count.is_Integer}
    given = {name: value for name, value in values.items() if name not in repeated}
    laws = {side: _unspecified(letters[side], _RATES[side]) for side in TIMES}
    if set(letters.values()) == {"M"}:
        laws, given = _with_laws(notation, laws, given)
        rates = {_RATES[side].name: 1 / law.mean for side, law in laws.items()}
        changed = {name: rate for name, rate in rates.items() if str(rate) != name}
        return MarkovQueue(notation).subs(**changed).subs(**given)
    return _chosen(notation, laws, theta).subs(**given)


def _unspecified(letter: str, rate: Expr) -> Law:
    if letter in "DG":
        return Constant(1 / rate) if letter == "D" else Moments(1 / rate)
    return Gamma(1 / rate, _stages(letter))


def _stages(letter: str) -> Expr:
    return {"M": S.One, "D": S.Infinity, "Ek": symbols.k}.get(letter) or sympy.Integer(letter[1:])


def _chosen(notation: Notation, laws: Mapping[str, Law], patience: Expr) -> StationModel:
    """A count stays a parameter only where the model's formulas hold for each of its values."""
    servers, capacity, population = notation.counts
    unlimited = capacity in (S.Infinity, population)
    kind: type[StationModel] = NoFormula
    letters = [c, K, N]
    if notation.abandonment:
        pass
    elif notation.arrival == "M" and (
        notation.discipline == "PS" or servers in (S.Infinity, capacity, population)
    ):
        kind = Insensitive
        room = N if capacity == population else c if servers == capacity else K
        letters = [N if servers == population else c, room, N]
    elif servers == 1 and unlimited and notation.discipline != "PS":
        if notation.arrival == "M":
            kind, letters = MG1 if population == S.Infinity else FiniteSource, [servers, N, N]
        elif notation.service == "M" and population == S.Infinity:
            kind, letters = GM1, [servers, K, N]
    if kind is MG1 and laws["service"].known_moments < 2:
        laws = {**laws, "service": Moments(laws["service"].mean, symbols.scv)}
    counts = list(zip(letters, notation.counts, strict=True))
    lettered = notation.with_counts(letter if count.is_Integer else count for letter, count in counts)
    model = kind(lettered, laws, patience)
    return model._with_values(
        {str(each): count for each, count in counts if count.is_Integer and each.is_Symbol}
    )


def substituted(model: StationModel, values: Mapping[str, object]) -> StationModel:
    """`subs`, which may add a law or a moment, or give the counts that bring a formula with them."""
    laws, rest = _with_laws(model._notation, model._laws, values)
    if laws != model._laws:
        changed = type(model)(model._notation, laws, model._patience)
        model = changed._with_values(
            {name: x for name, x in model._values.items() if name in changed._domains}
        )
    model = Model._substituted(model, rest)
    if isinstance(model, NoFormula):
        solved = _chosen(model._notation.with_counts(model._settled.counts), model._laws, model._patience)
        if not isinstance(solved, NoFormula):
            return Model._substituted(
                solved, {name: x for name, x in model._values.items() if name in solved.parameters}
            )
    return model


def _with_laws(
    notation: Notation, laws: Mapping[str, Law], values: Mapping[str, object]
) -> tuple[dict[str, Law], dict[str, object]]:
    """The laws that these keywords make, and the keywords that are left for parameters."""
    laws, rest = dict(laws), dict(values)
    for side, what in TIMES.items():
        law, letter, spread = laws[side], getattr(notation, side), SPREADS[side]
        if side in rest:
            laws[side] = law = as_law(what, rest.pop(side))
            if law.mean.is_zero:
                raise QsymError(f"{what} must have a positive mean, not 0.")
            _check_notation(what, letter, law)
            for keyword in list(rest):
                implied = _implied(side, letter, law, standard_name(keyword))
                if implied is not None:
                    _check_agreement(standard_name(keyword), rest.pop(keyword), side, implied)
        elif isinstance(law, Moments):
            if side == "service" and symbols.third_moment.name in rest and law.third is None:
                law = replace(law, third=symbols.third_moment)
            if law.variability is None and (spread.name in rest or law.third is not None):
                law = replace(law, variability=spread)
            laws[side] = law
    return laws, rest


def _check_notation(what: str, letter: str, law: Law) -> None:
    if letter == "G":
        return
    fits = law.stages not in (None, S.Infinity) if letter == "Ek" else law.stages == _stages(letter)
    if not fits:
        kind = _KINDS.get(letter) or f"Erlang with {letter[1:]} stages"
        raise QsymError(
            f"{what} is {kind} by the notation ({letter}), but the law given is {law.description()}. "
            "Write G for any law."
        )


def _implied(side: str, letter: str, law: Law, name: str) -> Expr | None:
    """The value that a whole law gives to a keyword, unless that is one of the law's own symbols."""
    if any(each.name == name for each in law.parameters):
        return None
    if name == _RATES[side].name:
        return 1 / law.mean
    if name == SPREADS[side].name:
        return law.scv
    if name == "third_moment" and side == "service":
        return law.moment(3)
    return law.stages if name == "k" and letter == "Ek" else None


def _check_agreement(name: str, value: object, side: str, implied: Expr) -> None:
    given = as_expression(described(name), value)
    gap = exactly(given) - exactly(implied)
    if not (gap.is_zero or (gap.is_number and gap.is_finite and abs(gap) <= 1e-9 * abs(implied))):
        raise QsymError(
            f"{name}={shown(given)} contradicts the law passed as {side}=, which gives {name} = "
            f"{shown(implied)}. Pass only one of them."
        )
