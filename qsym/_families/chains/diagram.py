"""A chain's state diagram, as the plain data from which it is drawn."""

import sympy
from sympy import Expr

from qsym._base.errors import QsymError
from qsym._derivation.printing import to_inline_latex
from qsym._derivation.printing.lettering import Lettering, printed_in
from qsym._derivation.printing.width import latex_width
from qsym._families.chains.chain import subscripts
from qsym._families.chains.definition import MarkovDefinition
from qsym._plots.layout import Diagram, Label, laid_out
from qsym._plots.placing import placed

_MOST_STATES, _MOST_ARROWS = 100, 400


def label(*parts: Expr, lettering: Lettering) -> Label:
    """Some expressions side by side, with their decimals cut to four digits."""
    with printed_in(lettering):
        short = (x.xreplace({each: sympy.N(each, 4) for each in x.atoms(sympy.Float)}) for x in parts)
        latex = ",".join(map(to_inline_latex, short))
    return Label(latex, latex_width(latex))


def diagram(definition: MarkovDefinition) -> Diagram:
    space, lettering = definition.small_space("a diagram"), definition.lettering
    rates = {(source, target): x for source, row in enumerate(space.rates) for target, x in row.items()}
    for state, row in enumerate(space.rates if definition.discrete else ()):
        stay = sympy.expand(1 - sympy.Add(*row.values()))
        if not (stay.is_number and stay <= 1e-12 * definition.in_decimals):
            rates[state, state] = stay
    if len(space.states) > _MOST_STATES or len(rates) > _MOST_ARROWS:
        raise QsymError(
            f"A diagram has at most {_MOST_STATES} states and {_MOST_ARROWS} arrows, but this chain has "
            f"{len(space.states)} and {len(rates):,}. Draw it at a smaller size."
        )
    decimal = sympy.nfloat if definition.in_decimals else sympy.S
    arrows = {
        ends: label(x if x.is_Integer else decimal(x), lettering=lettering) for ends, x in rates.items()
    }
    names = [label(*subscripts(each), lettering=lettering) for each in space.labels]
    return laid_out(names, placed(space.labels, list(arrows)), arrows)
