"""Write an expression as a textbook would, in LaTeX or as terminal text."""

import re
from functools import lru_cache

import sympy
from sympy import Basic, Expr
from sympy.printing.latex import LatexPrinter
from sympy.printing.pretty.pretty_symbology import greek_unicode
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

from qsym._algebra.held import Factorial, Factors, Named, Quotient, Subscripted, Terms, pi
from qsym._derivation.ordering import fraction, is_negative, negated, terms

_OPERATORS = (sympy.Sum, sympy.Product, sympy.Integral)
_SUMS = (sympy.Add, Terms)


class _Textbook(Printer):
    """What the two notations share: order, brackets and signs."""

    minus: str
    times: str
    dots: str
    relations: dict[str, str]

    def bracket(self, inside: str) -> str:
        raise NotImplementedError

    def over(self, top: list[Expr], bottom: list[Expr]) -> str:
        raise NotImplementedError

    def power(self, base: str, exponent: Expr) -> str:
        raise NotImplementedError

    def words(self, words: str) -> str:
        raise NotImplementedError

    def signed_terms(self, expression: Expr) -> list[str]:
        """Each term with the sign that joins it to the one before."""
        pieces = []
        for term in terms(expression):
            if is_negative(term):
                sign = f" {self.minus} " if pieces else self.minus
                pieces.append(sign + self.factor(negated(term), last=True))
            else:
                pieces.append((" + " if pieces else "") + self._print(term))
        return pieces

    def factor(self, factor: Expr, *, last: bool) -> str:
        """A factor, in brackets where it would swallow or be confused with its neighbours."""
        loose = (
            isinstance(factor, _SUMS) or is_negative(factor) or (not last and isinstance(factor, _OPERATORS))
        )
        return self.bracket(self._print(factor)) if loose else self._print(factor)

    def side_by_side(self, factors: list[Expr]) -> str:
        if len(factors) <= 1:
            return self._print(factors[0]) if factors else "1"
        return self.joined(
            [self.factor(each, last=place == len(factors)) for place, each in enumerate(factors, 1)]
        )

    def joined(self, pieces: list[str]) -> str:
        raise NotImplementedError

    def _print_Add(self, expression: Expr, order: object = None) -> str:
        return "".join(self.signed_terms(expression))

    _print_Terms = _print_Add

    def _print_Mul(self, expression: Expr) -> str:
        if is_negative(expression):
            return self.minus + self.factor(-expression, last=True)
        top, bottom = fraction(expression)
        behind = [each for each in top if isinstance(each, _OPERATORS)]
        top = [each for each in top if each not in behind]
        crowded = bool(behind) or (bool(bottom) and any(each.has(Factorial, sympy.Pow) for each in top))
        before = [each for each in top if isinstance(each, pi) and crowded and (len(top) > 1 or not bottom)]
        top = [each for each in top if each not in before]
        if not bottom or (len(behind) == 1 and any(isinstance(each, _OPERATORS) for each in bottom)):
            above = before + top + behind
            return self.over(above, bottom) if bottom else self.side_by_side(above)
        return self.joined(
            [*map(self._print, before), self.over(top, bottom)]
            + [self.factor(each, last=each is behind[-1]) for each in behind]
        )

    def _print_Factors(self, expression: Expr) -> str:
        if is_negative(expression):
            return self.minus + self.factor(negated(expression), last=True)
        return self.side_by_side(list(expression.args))

    def _print_Quotient(self, expression: Expr) -> str:
        return self.over([expression.args[0]], [expression.args[1]])

    def _print_Listed(self, expression: Expr) -> str:
        index, entries = expression.args
        shown = [*map(self._print, entries[:3]), self.dots, self._print(entries[-1])]
        return (
            self.bracket(", ".join(shown if len(entries) > 4 else map(self._print, entries)))
            + f"_{{{self._print(index)}}}"
        )

    def _print_Pow(self, expression: Expr, rational: bool = False) -> str:
        top, bottom = fraction(expression)
        tall = isinstance(expression.base, Terms | sympy.Sum) and (
            expression.has(sympy.Sum, Factorial) or any(fraction(term)[1] for term in terms(expression.base))
        )
        if bottom and not tall:
            return self.over(top, bottom)
        return self.power(self.atom(expression.base), expression.exp)

    def atom(self, base: Expr) -> str:
        """Something that takes an exponent or a factorial sign."""
        tight = base.is_Symbol or isinstance(base, Subscripted) or (base.is_Integer and base >= 0)
        text = self._print(base)
        return text if tight and not (base.is_Symbol and "^" in text) else self.bracket(text)

    def _print_Factorial(self, expression: Expr, exp: str | None = None) -> str:
        return self.atom(expression.args[0]) + "!"

    _print_factorial = _print_Factorial

    def _print_exp(self, expression: Expr, exp: str | None = None) -> str:
        return self.power("e", expression.args[0])

    def _print_Relational(self, relation: Basic) -> str:
        return f"{self._print(relation.lhs)} {self.relations[relation.rel_op]} {self._print(relation.rhs)}"

    def _print_And(self, condition: Basic) -> str:
        parts = (
            sorted(condition.args, key=lambda part: (part.rel_op != "==", sympy.default_sort_key(part)))
            if all(part.is_Relational for part in condition.args)
            else list(condition.args)
        )
        bounds = [part for part in parts if hasattr(part, "lts")]
        for lower in bounds:
            for upper in bounds:
                if lower.gts == upper.lts and lower.gts.is_Symbol and lower is not upper:
                    first, second = ("<" if each.rel_op in "<>" else "<=" for each in (lower, upper))
                    between = (
                        f"{self._print(lower.lts)} {self.relations[first]} {self._print(lower.gts)} "
                        f"{self.relations[second]} {self._print(upper.gts)}"
                    )
                    rest = [self._print(part) for part in parts if part not in (lower, upper)]
                    return self.words(" and ").join([between, *rest])
        return self.words(" and ").join(map(self._print, parts))

    def _print_Or(self, condition: Basic) -> str:
        parts = sorted(condition.args, key=sympy.count_ops)
        return self.words(", or ").join(map(self._print, parts))

    def _print_Float(self, value: Expr) -> str:
        digits, _, exponent = f"{value:.{min(15, sympy.core.evalf.prec_to_dps(value._prec))}g}".partition("e")
        digits = (digits.rstrip("0").rstrip(".") if "." in digits else digits).replace("-", self.minus)
        return f"{digits} {self.times} {self.power('10', sympy.Integer(exponent))}" if exponent else digits


class _Latex(_Textbook, LatexPrinter):
    minus, times, dots = "-", r"\times", r"\dots"
    relations = {"==": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"}  # noqa: RUF012

    def bracket(self, inside: str) -> str:
        tall = re.search(r"\\(frac|sum|prod|binom|int|begin)", inside)
        return rf"\left({inside}\right)" if tall else f"({inside})"

    def over(self, top: list[Expr], bottom: list[Expr]) -> str:
        return rf"\frac{{{self.side_by_side(top)}}}{{{self.side_by_side(bottom)}}}"

    def power(self, base: str, exponent: Expr) -> str:
        if exponent == sympy.S.Half and base != "e":
            return rf"\sqrt{{{re.sub(r'^(?:.left)?[(](.*?)(?:.right)?[)]$', _first_group, base)}}}"
        simple = re.sub(r"\\frac\{([^{}+-]+)\}\{(\\?\w+)\}", r"\1/\2", self._print(exponent))
        return f"{base}^{{{simple}}}"

    def words(self, words: str) -> str:
        return rf"\text{{{words}}} "

    def joined(self, pieces: list[str]) -> str:
        text = pieces[0]
        for piece in pieces[1:]:
            if piece[0].isdigit() or (text[-1].isdigit() and piece.startswith(r"\frac")):
                text += r" \cdot "
            else:
                text += r" \, " if text.endswith("!") or piece.startswith(r"\frac") else " "
            text += piece
        return text

    def _operator(self, sign: str, expression: Expr) -> str:
        limits = (
            rf"\{sign}_{{{self._print(index)}={self._print(low)}}}^{{{self._print(high)}}} "
            for index, low, high in reversed(expression.limits)
        )
        return "".join(limits) + self.factor(expression.function, last=True)

    def _print_Sum(self, expression: Expr) -> str:
        return self._operator("sum", expression)

    def _print_Product(self, expression: Expr) -> str:
        return self._operator("prod", expression)

    def _print_binomial(self, expression: Expr, exp: str | None = None) -> str:
        return rf"\binom{{{self._print(expression.args[0])}}}{{{self._print(expression.args[1])}}}"

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        stem, _, subscript = symbol.name.partition("_")
        if stem == "lam":
            symbol = sympy.Symbol(symbol.name.replace("lam", "lambda", 1))
        text = super()._print_Symbol(symbol, style)
        if re.fullmatch(r"lam\d+", stem):
            return rf"\lambda_{{{stem[3:]}}}"
        word = re.match(r"[A-Za-z]{2,}", text)
        text = rf"\mathit{{{word[0]}}}{text[word.end() :]}" if word else text
        return (
            text.replace(f"_{{{subscript}}}", rf"_{{\mathrm{{{subscript}}}}}")
            if subscript.isalpha() and len(subscript) > 1
            else text
        )

    def _print_Piecewise(self, expression: Expr) -> str:
        rows = (
            rf"\displaystyle {self._print(value)} & "
            + (r"\text{otherwise}" if condition == sympy.true else rf"\text{{if }} {self._print(condition)}")
            for value, condition in expression.args
        )
        return r"\begin{cases} " + r" \\[1ex] ".join(rows) + r" \end{cases}"


def _first_group(match: re.Match[str]) -> str:
    return match[1]


class _InlineLatex(_Latex):
    """Fractions with a slash, which stay legible inside a sentence or a label."""

    def over(self, top: list[Expr], bottom: list[Expr]) -> str:
        above = self.factor(top[0], last=False) if len(top) == 1 else self.side_by_side(top)
        single = len(bottom) == 1 and not bottom[0].is_Mul and not isinstance(bottom[0], Factors | Quotient)
        below = self.factor(bottom[0], last=False) if single else self.bracket(self.side_by_side(bottom))
        return f"{self.bracket(above) if '/' in above else above}/{below}"

    def joined(self, pieces: list[str]) -> str:
        return super().joined(
            [
                self.bracket(each)
                if "/" in each and each is not pieces[-1] and not each.endswith(")")
                else each
                for each in pieces
            ]
        )

    def _print_Rational(self, value: Expr) -> str:
        return str(value)


class _Text(_Textbook, StrPrinter):
    printmethod = "_textbook_text"
    minus, times, dots = "−", "×", "…"
    relations = {"==": "=", "!=": "≠", "<": "<", "<=": "≤", ">": ">", ">=": "≥"}  # noqa: RUF012

    def bracket(self, inside: str) -> str:
        return f"({inside})"

    def over(self, top: list[Expr], bottom: list[Expr]) -> str:
        above, below = self.side_by_side(top), self.side_by_side(bottom)
        if (len(top) == 1 and isinstance(top[0], (*_SUMS, *_OPERATORS, Quotient))) or _is_loose(above, "/"):
            above = self.bracket(above)
        base = bottom[0].as_base_exp()[0]
        alone = len(bottom) == 1 and (base.is_Symbol or hasattr(base, self.printmethod))
        return f"{above}/{self.bracket(below) if _is_loose(below, ' /·') and not alone else below}"

    def power(self, base: str, exponent: Expr) -> str:
        if exponent == sympy.S.Half:
            return f"√{base}"
        if exponent.is_Integer:
            return base + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
        return f"{base}^{self._script(exponent, '()')}"

    def _script(self, expression: Expr, brackets: str = "{}") -> str:
        text = re.sub(r" ([+−]) ", r"\1", self._print(expression))
        return text if len(text) == 1 or text.isdigit() else brackets[0] + text + brackets[1]

    def words(self, words: str) -> str:
        return words

    def joined(self, pieces: list[str]) -> str:
        text = pieces[0]
        for before, piece in zip(pieces, pieces[1:], strict=False):
            if _is_loose(before, "/") or piece[0].isdigit():
                text += " · "
            elif not (
                re.fullmatch(r"\d+|.|\w?[α-ω]|\(.*\)", before)
                and re.match(r"[(α-ω]|[a-zA-Z](?![a-z])", piece)
            ) or (before.isascii() and before.isalpha() and piece[0].isascii() and piece[0].isalpha()):
                text += " "
            text += piece
        return text

    def _operator(self, sign: str, expression: Expr) -> str:
        limits = (
            f"{sign}_{{{self._print(index)}={self._script(low).strip('{}')}}}^{self._script(high)} "
            for index, low, high in reversed(expression.limits)
        )
        return "".join(limits) + self.factor(expression.function, last=True)

    def _print_Sum(self, expression: Expr) -> str:
        return self._operator("Σ", expression)

    def _print_Product(self, expression: Expr) -> str:
        return self._operator("Π", expression)

    def _print_Integral(self, expression: Expr) -> str:
        (variable, low, high), *_ = expression.limits
        body = self.factor(expression.function, last=True)
        return f"∫_{self._script(low)}^{self._script(high)} {body} d{self._print(variable)}"

    def _print_Derivative(self, expression: Expr) -> str:
        signs = "".join(
            f"d/d{self._print(x)} " if order == 1 else f"{self.power('d', order)}/d{self._print(x**order)} "
            for x, order in expression.variable_count
        )
        return signs + self.bracket(self._print(expression.expr))

    def _print_Subs(self, expression: Expr) -> str:
        places = (
            sympy.Eq(*pair, evaluate=False)
            for pair in zip(expression.variables, expression.point, strict=True)
        )
        return f"[{self._print(expression.expr)} at {', '.join(map(self._print, places))}]"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        if isinstance(symbol, Named):
            return str(symbol.name)
        stem = re.match(r"[A-Za-z]*", symbol.name)[0]  # type: ignore[index]
        return ("λ" if stem == "lam" else greek_unicode.get(stem, stem)) + symbol.name[len(stem) :]

    def _print_Function(self, expression: Expr) -> str:
        if isinstance(expression, Subscripted):
            indices = ",".join(self._script(index).strip("{}") for index in expression.args)
            return f"{expression.text}_{indices if len(indices) == 1 or indices.isdigit() else '{' + indices + '}'}"
        name = {"binomial": "C", "lowergamma": "γ", "gamma": "Γ"}.get(expression.func.__name__)
        name = name or getattr(expression, "text", expression.func.__name__)
        return f"{name}({', '.join(map(self._print, expression.args))})"

    def _print_LatticeOp(self, expression: Expr) -> str:
        return f"{expression.func.__name__.lower()}({', '.join(map(self._print, expression.args))})"

    def _print_floor(self, expression: Expr) -> str:
        return f"⌊{self._print(expression.args[0])}⌋"

    def _print_ceiling(self, expression: Expr) -> str:
        return f"⌈{self._print(expression.args[0])}⌉"

    def _print_Rational(self, value: Expr) -> str:
        return str(value).replace("-", self.minus)

    _print_Integer = _print_Rational

    def _print_Infinity(self, value: Expr) -> str:
        return "∞"

    def _print_Piecewise(self, expression: Expr) -> str:
        return "; ".join(
            self._print(value)
            + (" otherwise" if condition == sympy.true else f" if {self._print(condition)}")
            for value, condition in expression.args
        )


def _is_loose(text: str, separators: str) -> bool:
    """Whether one of `separators`, or a product written without one, stands outside all brackets."""
    # E[S] and S*(s) are single factors.
    outside, changed = re.sub(r"E\[[^][]*\]", "E", text).replace("*(", "star("), 1
    while changed:
        outside, changed = re.subn(r"\([^()]*\)|\{[^{}]*\}", "□", outside)
    if any(each in outside for each in separators):
        return True
    return " " in separators and not re.fullmatch(
        r"(\d+|√?.|([A-Za-z]{2,}|[φΦ])□)(_(\w+|□))?(\^.|[⁰¹²³⁴-⁹]*)!?", outside
    )


@lru_cache(maxsize=4096)
def to_latex(expression: Basic) -> str:
    return str(_Latex().doprint(expression))


def to_inline_latex(expression: Basic) -> str:
    return str(_InlineLatex().doprint(expression))


def to_text(expression: Basic) -> str:
    return str(_Text().doprint(expression))


def latex_pieces(expression: Expr) -> list[str]:
    """The LaTeX of an expression, cut at the places where a line may break."""
    printer = _Latex()
    if isinstance(expression, _SUMS):
        return printer.signed_terms(expression)
    if isinstance(expression, Factors) and isinstance(expression.args[-1], _SUMS):
        first, *middle, last = printer.signed_terms(expression.args[-1])
        front = printer.factor(Factors(*expression.args[:-1]), last=False)
        return [rf"{front} \Biggl({first}", *middle, rf"{last}\Biggr)"]
    if (
        expression.is_Pow
        and expression.exp == -1
        and isinstance(expression.base, Terms)
        and len(to_latex(expression)) > 170
    ):
        first, *middle, last = printer.signed_terms(expression.base)
        return [rf"\Biggl({first}", *middle, rf"{last}\Biggr)^{{-1}}"]
    return [to_latex(expression)]
