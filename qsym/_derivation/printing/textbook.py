"""What LaTeX and terminal text share: order, brackets and signs."""

from collections.abc import Callable
from functools import cache
from itertools import permutations

import sympy
from sympy import Basic, Expr
from sympy.printing.printer import Printer

from qsym._algebra.held import Factorial, Terms
from qsym._algebra.letters import Named, Subscripted, pi, plain_name
from qsym._derivation.printing.lettering import IN_FORCE, Lettering
from qsym._derivation.printing.ordering import fraction, is_negative, negated, terms

OPERATORS = (sympy.Sum, sympy.Product, sympy.Integral)
SUMS = (sympy.Add, Terms)


class Row(Expr):
    """A sequence's values in order, as in λ_n = 3, 2, 1 for 0 ≤ n < 3. It is only ever displayed."""


class TextbookPrinter(Printer):
    """A subclass supplies the notation: the signs and the methods that are declared first."""

    minus: str
    times: str
    dots: str
    relations: dict[str, str]
    bracket: Callable[[str], str]
    words: Callable[[str], str]
    joined: Callable[[list[str]], str]  # A product of factors that are already printed.
    over: Callable[[list[Expr], list[Expr]], str]  # A fraction, from the factors above and below the bar.
    power: Callable[[str, Expr], str]  # A printed base, raised to an exponent.
    operator: Callable[[bool, Expr, Expr, Expr], str]  # Σ if true and else Π, with its index and limits.

    def _print(self, expression: Basic, **options: object) -> str:
        lettering = IN_FORCE.get()
        return super()._print(_respelled(expression, lettering) if lettering else expression, **options)

    def signed_terms(self, expression: Expr) -> list[str]:
        """Each term with the sign that joins it to the one before."""
        pieces: list[str] = []
        for term in terms(expression):
            if is_negative(term):
                sign = f" {self.minus} " if pieces else self.minus
                pieces.append(sign + self.factor(negated(term), last=True))
            else:
                shown = self.factor(term, last=True) if term.is_Piecewise else self._print(term)
                pieces.append((" + " if pieces else "") + shown)
        return pieces

    def factor(self, factor: Expr, *, last: bool) -> str:
        """Print a factor, in brackets if it is a sum, is negative, or is a Σ, Π or ∫ that is not last."""
        loose = (
            isinstance(factor, (*SUMS, sympy.Piecewise, sympy.Mod))
            or is_negative(factor)
            or (not last and isinstance(factor, OPERATORS))
        )
        return self.bracket(self._print(factor)) if loose else self._print(factor)

    def side_by_side(self, factors: list[Expr]) -> str:
        if len(factors) <= 1:
            return self._print(factors[0]) if factors else "1"
        return self.joined(
            [self.factor(each, last=place == len(factors)) for place, each in enumerate(factors, 1)]
        )

    def _print_Add(self, expression: Expr, order: object = None) -> str:
        return "".join(self.signed_terms(expression))

    _print_Terms = _print_Add

    def _print_Mul(self, expression: Expr) -> str:
        if is_negative(expression):
            return self.minus + self.factor(-expression, last=True)
        top, bottom = fraction(expression)
        behind = [each for each in top if isinstance(each, OPERATORS)]
        top = [each for each in top if each not in behind]
        crowded = bool(behind) or (bool(bottom) and any(each.has(Factorial, sympy.Pow) for each in top))
        before = [each for each in top if isinstance(each, pi) and crowded and (len(top) > 1 or not bottom)]
        top = [each for each in top if each not in before]
        if not bottom or (len(behind) == 1 and any(isinstance(each, OPERATORS) for each in bottom)):
            above = before + top + behind
            return self.over(above, bottom) if bottom else self.side_by_side(above)
        return self.joined(
            [*map(self._print, before), self.over(top, bottom)]
            + [self.factor(each, last=each is behind[-1]) for each in behind]
        )

    def _print_Sum(self, expression: Expr) -> str:
        signs = (self.operator(isinstance(expression, sympy.Sum), *each) for each in expression.limits[::-1])
        return "".join(signs) + self.factor(expression.function, last=True)

    _print_Product = _print_Sum

    def _print_Factors(self, expression: Expr) -> str:
        if is_negative(expression):
            return self.minus + self.factor(negated(expression), last=True)
        return self.side_by_side(list(expression.args))

    def _print_Quotient(self, expression: Expr) -> str:
        return self.over([expression.args[0]], [expression.args[1]])

    def _print_Listed(self, expression: Expr) -> str:
        index, entries = expression.args
        return f"{self.bracket(self._print(Row(*entries)))}_{{{self._print(index)}}}"

    def _print_Row(self, expression: Expr) -> str:
        entries = expression.args
        ends = [*map(self._print, entries[:3]), self.dots, self._print(entries[-1])]
        return ", ".join(ends if len(entries) > 4 else map(self._print, entries))

    def _print_Pow(self, expression: Expr, rational: bool = False) -> str:
        top, bottom = fraction(expression)
        tall = isinstance(expression.base, Terms | sympy.Sum) and (
            expression.has(sympy.Sum, Factorial) or any(fraction(term)[1] for term in terms(expression.base))
        )
        if bottom and not tall:
            return self.over(top, bottom)
        return self.power(self.atom(expression.base), expression.exp)

    def atom(self, base: Expr) -> str:
        """Print the base of a power or the argument of a factorial, in brackets if it needs them."""
        tight = (
            base.is_Symbol
            or isinstance(base, Subscripted | sympy.binomial)
            or (base.is_Integer and base >= 0)
        )
        text = self._print(base)
        return text if tight and not (base.is_Symbol and "^" in text) else self.bracket(text)

    def _print_Factorial(self, expression: Expr, exp: str | None = None) -> str:
        return self.atom(expression.args[0]) + "!"

    _print_factorial = _print_Factorial

    def _print_exp(self, expression: Expr, exp: str | None = None) -> str:
        return self.power("e", expression.args[0])

    def _print_Mod(self, expression: Expr, exp: str | None = None) -> str:
        return self.words(" mod ").join(map(self.atom, expression.args))

    def _print_Relational(self, relation: Basic) -> str:
        left, right = relation.args
        if relation.is_Equality and isinstance(left, sympy.Mod) and left.args[1] == 2 and right in (0, 1):
            return self.atom(left.args[0]) + self.words(" odd" if right else " even")
        return f"{self._print(relation.lhs)} {self.relations[relation.rel_op]} {self._print(relation.rhs)}"

    def _print_And(self, condition: Basic) -> str:
        parts = list(condition.args)
        if all(part.is_Relational for part in parts):
            parts.sort(key=lambda part: (part.rel_op != "==", sympy.default_sort_key(part)))
        for lower, upper in permutations((part for part in parts if hasattr(part, "lts")), 2):
            if lower.gts == upper.lts and lower.gts.is_Symbol:
                first, second = (self.relations["<" if x.rel_op in "<>" else "<="] for x in (lower, upper))
                low, middle, high = map(self._print, (lower.lts, lower.gts, upper.gts))
                rest = [self._print(part) for part in parts if part not in (lower, upper)]
                return self.words(" and ").join([f"{low} {first} {middle} {second} {high}", *rest])
        return self.words(" and ").join(map(self._print, parts))

    def _print_Or(self, condition: Basic) -> str:
        parts = sorted(condition.args, key=sympy.count_ops)
        return self.words(", or ").join(map(self._print, parts))

    def _print_Float(self, value: Expr) -> str:
        digits, _, exponent = f"{value:.{min(15, sympy.core.evalf.prec_to_dps(value._prec))}g}".partition("e")
        digits = (digits.rstrip("0").rstrip(".") if "." in digits else digits).replace("-", self.minus)
        return f"{digits} {self.times} {self.power('10', sympy.Integer(exponent))}" if exponent else digits


def _respelled(node: Basic, lettering: Lettering) -> Basic:
    """A symbol, or an entry of a sequence, as the course writes it. Anything else is left as it is."""
    if isinstance(node, sympy.Symbol):
        text = plain_name(node)
        if letter := lettering.letter_for(text):
            return _Spelled(letter.text, letter.latex)
        if isinstance(node, Named) and not text.isidentifier():
            return _Spelled(
                lettering.within(text), lettering.within(Named.typeset.get(text, text), typeset=True)
            )
        if text.endswith("_n") and (state := lettering.letter_for("n")):
            return sympy.Symbol(text[:-1] + state.typed)
        spare = lettering.spare_for(text, counter=bool(node.is_integer))
        return sympy.Symbol(spare) if spare else node
    if isinstance(node, sympy.Function) and hasattr(node, "text"):
        if "#" in node.text:
            templates = lettering.within(node.text), lettering.within(node.latex, typeset=True)
            return _renamed(node.func, *templates)(*node.args)
        own, probability = lettering.letter_for(node.text), lettering.letter_for("π")
        if own and node.text in "πλμ" and "_" not in own.typed:
            return _renamed(node.func, own.text, own.latex)(*node.args)
        if probability and node.text == probability.text:
            return _renamed(node.func, node.text + "'", node.latex + "'")(*node.args)
    return node


@cache
def _renamed(sequence: type, text: str, latex: str) -> type:
    return type(sequence.__name__, (sequence,), {"text": text, "latex": latex})


class _Spelled:
    """Text that either printer takes as it stands."""

    def __init__(self, text: str, latex: str) -> None:
        self._text, self._typeset = text, latex

    def _textbook_text(self, printer: Printer) -> str:
        return self._text

    def _latex(self, printer: Printer, **_: object) -> str:
        return self._typeset
