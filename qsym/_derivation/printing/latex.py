"""Textbook LaTeX, for displays and for sentences."""

import re

import sympy
from sympy import Expr
from sympy.printing.latex import LatexPrinter

from qsym._algebra.held import Factors, Quotient
from qsym._derivation.printing.textbook import TextbookPrinter


class Latex(TextbookPrinter, LatexPrinter):
    minus, times, dots = "-", r"\times", r"\dots"
    relations = {"==": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"}  # noqa: RUF012

    def bracket(self, inside: str) -> str:
        tall = re.search(r"\\(frac|sum|prod|binom|int|begin)", inside)
        return rf"\left({inside}\right)" if tall else f"({inside})"

    def over(self, top: list[Expr], bottom: list[Expr]) -> str:
        # A fraction inside a fraction would be set too small to read.
        above, below = (InlineLatex().side_by_side(factors) for factors in (top, bottom))
        return rf"\frac{{{above}}}{{{below}}}"

    def power(self, base: str, exponent: Expr) -> str:
        if exponent == sympy.S.Half and base != "e":
            bare = re.sub(r"^(?:\\left)?\((.*?)(?:\\right)?\)$", r"\1", base)
            return rf"\sqrt{{{bare}}}"
        return f"{base}^{{{InlineLatex().doprint(exponent)}}}"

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

    def operator(self, adds: bool, index: Expr, low: Expr, high: Expr) -> str:
        sign = r"\sum" if adds else r"\prod"
        return f"{sign}_{{{self._print(index)}={self._print(low)}}}^{{{self._print(high)}}} "

    def _print_binomial(self, expression: Expr, exp: str | None = None) -> str:
        return rf"\binom{{{self._print(expression.args[0])}}}{{{self._print(expression.args[1])}}}"

    def _print_floor(self, expression: Expr, exp: str | None = None) -> str:
        return rf"\lfloor {InlineLatex().doprint(sympy.together(expression.args[0]))} \rfloor"

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        stem, _, subscript = symbol.name.partition("_")
        if stem == "lam":
            symbol = sympy.Symbol(symbol.name.replace("lam", "lambda", 1))
        text = super()._print_Symbol(symbol, style)
        if re.fullmatch(r"lam\d+", stem):
            return rf"\lambda_{{{stem[3:]}}}"
        word = re.match(r"[A-Za-z]{2,}", text)
        text = rf"\mathit{{{word[0]}}}{text[word.end() :]}" if word else text
        upright = subscript.isalpha() and len(subscript) > 1
        return text.replace(f"_{{{subscript}}}", rf"_{{\mathrm{{{subscript}}}}}") if upright else text

    def _print_Piecewise(self, expression: Expr) -> str:
        rows = (
            rf"\displaystyle {self._print(value)} & "
            + (r"\text{otherwise}" if condition == sympy.true else rf"\text{{if }} {self._print(condition)}")
            for value, condition in expression.args
        )
        return r"\begin{cases} " + r" \\[1ex] ".join(rows) + r" \end{cases}"


class InlineLatex(Latex):
    """Fractions with a slash, which stay legible inside a sentence or a label."""

    def over(self, top: list[Expr], bottom: list[Expr]) -> str:
        above = self.factor(top[0], last=False) if len(top) == 1 else self.side_by_side(top)
        single = len(bottom) == 1 and not bottom[0].is_Mul and not isinstance(bottom[0], Factors | Quotient)
        below = self.factor(bottom[0], last=False) if single else self.bracket(self.side_by_side(bottom))
        return f"{self.bracket(above) if '/' in above else above}/{below}"

    def joined(self, pieces: list[str]) -> str:
        def is_open_fraction(piece: str) -> bool:
            return "/" in piece and piece is not pieces[-1] and not piece.endswith(")")

        return super().joined([self.bracket(each) if is_open_fraction(each) else each for each in pieces])

    def _print_Rational(self, value: Expr) -> str:
        return str(value)
